"""Which labels mean a healthy heart, and the order of the classes that follows from it."""

_HEALTHY = ("normal", "healthy", "absent", "negative", "control", "none", "no", "n", "0", "-1", "other")


def is_healthy(label: str) -> bool:
    """Return whether a label is one of the usual words for a healthy heart."""
    return label.casefold() in _HEALTHY and label.casefold() != "other"


def class_order(labels: set[str]) -> tuple[str, ...]:
    """Sort the classes. The healthy one comes first, so that of two classes the second is the one to detect."""

    def rank(label: str) -> tuple[int, str]:
        word = label.casefold()
        return _HEALTHY.index(word) if word in _HEALTHY else len(_HEALTHY), label

    return tuple(sorted(labels, key=rank))
