"""The pages that compare methods and apply them."""
