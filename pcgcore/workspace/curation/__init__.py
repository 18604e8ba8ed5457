"""Importing, screening, finding murmurs, auditing, changing and packaging datasets."""
