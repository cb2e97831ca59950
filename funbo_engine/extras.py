"""What to tell a user who lacks an optional extra."""

import sys


def how_to_get(extra: str) -> str:
    """The start of a sentence, to be followed by what else the user could do."""
    if getattr(sys, "frozen", False):
        return (
            "This stand-alone FunBo leaves it out. Install FunBo with pip "
            f"and its {extra} extra (see Installing in the manual)"
        )
    # With this very Python, pip adds to the FunBo that is there, however it was installed.
    python = sys.executable.replace("pythonw.exe", "python.exe")
    python = f'"{python}"' if " " in python else python
    return f'Run {python} -m pip install "funbo[{extra}]"'
