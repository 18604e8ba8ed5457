"""The pages that say what there is, and whether it is fit to use."""
