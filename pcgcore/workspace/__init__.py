"""What a user does: import, screen, annotate, compare."""
