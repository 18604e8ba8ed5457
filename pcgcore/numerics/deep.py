"""PyTorch, which is an optional extra."""

from importlib.util import find_spec

from pcgcore.errors import MethodError

HOW_TO_INSTALL = "pip install 'pcg-workbench[deep]', or pip install '.[deep]' in the project's folder"


def has_torch() -> bool:
    """Return whether PyTorch is installed, without taking the seconds that importing it would."""
    return find_spec("torch") is not None


def require_torch(purpose: str) -> None:
    """Raise a MethodError that says how to get PyTorch, unless it is installed. `purpose` begins the sentence."""
    if not has_torch():
        raise MethodError(f"{purpose} needs PyTorch, which is not installed. To get it, run {HOW_TO_INSTALL}.")
