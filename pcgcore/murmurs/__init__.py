"""The murmur detector: a small network that marks each moment, and the rules that turn that into a finding."""
