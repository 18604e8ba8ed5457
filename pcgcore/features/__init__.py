"""One module for each feature set."""
