"""What stands before every request: the origin check, and sign-in."""
