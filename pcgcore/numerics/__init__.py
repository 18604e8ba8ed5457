"""Numerical helpers that the science packages share: arrays, feature names, networks, scatter and inner folds."""
