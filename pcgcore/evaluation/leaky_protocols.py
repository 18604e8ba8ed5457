"""The protocols that ignore patients. This module imports nothing, so that a list of runs can use it at once."""

LEAKY = ("shuffled", "random-split", "training-set")
LEAK_WARNING = (
    "One patient can be in both the training and the test set under this protocol, so scores may be too high."
)
