"""Accounts, sign-ins, the worker, backups and erasure."""
