"""Importing, screening, auditing, changing and packaging datasets."""
