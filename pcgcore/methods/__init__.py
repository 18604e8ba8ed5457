"""What a method is made of, the registry of parts, and the path from a signal to probabilities."""
