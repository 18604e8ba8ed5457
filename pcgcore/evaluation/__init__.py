"""Methods, protocols and metrics."""
