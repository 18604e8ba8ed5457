"""Datasets, their recordings and their tables."""
