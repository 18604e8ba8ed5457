"""Say in a sentence if this machine lacks ready-made packages for the app. It needs nothing but Python itself."""

import platform
import sys


def why_unsupported(python: "tuple[int, ...]", system: str, machine: str, macos: str) -> str:
    """Return the reason, or "". `system` and `machine` are as the module `platform` names them."""
    if not (3, 11) <= python[:2] <= (3, 14):
        return f"PCG Workbench needs Python 3.11 to 3.14, and this is {python[0]}.{python[1]}."
    if system == "Darwin" and machine != "arm64":
        return "PCG Workbench does not run on an Intel Mac, or in a Python made for one, since Numba does not."
    if system == "Darwin" and int(macos.partition(".")[0] or 0) < 14:
        return f"PCG Workbench needs macOS 14 or later, as PyAV does, and this is {macos}."
    if system == "Windows" and machine != "AMD64":
        return "On Windows, PCG Workbench needs a 64-bit Intel or AMD processor."
    return ""


if __name__ == "__main__":
    sys.exit(why_unsupported(sys.version_info[:2], platform.system(), platform.machine(), platform.mac_ver()[0]) or 0)
