"""Feature selectors and projections, as scikit-learn transformers."""
