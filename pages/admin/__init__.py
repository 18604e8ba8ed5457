"""The pages for accounts and the server."""
