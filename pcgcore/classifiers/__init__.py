"""Classifiers that weigh every class equally, as scikit-learn estimators."""
