"""Training and applying saved models, and training segmenters."""
