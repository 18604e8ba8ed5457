"""Tasks and comparisons, and whether to believe them."""
