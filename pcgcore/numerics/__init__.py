"""Numerical helpers that the science packages share: arrays, small networks, scatter matrices and inner folds."""
