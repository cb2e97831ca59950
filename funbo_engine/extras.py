"""What to tell a user who lacks an optional extra."""

import sys


def how_to_get(extra: str) -> str:
    """Say how to install an extra, as the start of a sentence that the caller completes."""
    if getattr(sys, "frozen", False):
        return (
            f"This stand-alone FunBo does not include it. Install FunBo with pip and its {extra} "
            "extra (see Installing in the manual)"
        )
    # With this very Python, pip adds to the FunBo that is there, however it was installed.
    python = sys.executable.replace("pythonw.exe", "python.exe")
    python = f'"{python}"' if " " in python else python
    return f'Run {python} -m pip install "funbo[{extra}]"'
