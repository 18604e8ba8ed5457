"""Protocols, cross-validation, scores and their intervals."""
