"""Heart-sound states and cycles."""
