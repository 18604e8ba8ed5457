"""Train the murmur detector. Only `network.py` here needs PyTorch."""
