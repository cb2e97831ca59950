"""What the window calls the two roles: the engineer's word first, and the paper's second."""

from funbo_engine import Study


def plain_roles(study: Study | None = None, is_solid: bool = False) -> dict[str, str]:
    if is_solid:
        return {"controllable": "Design volume", "uncontrollable": "Fixed solid"}
    scatters = study is not None and study.problem.declaration.needs_plane_wave
    free = "Design area" if scatters else "Antenna area"
    return {"controllable": free, "uncontrollable": "Fixed metal"}


def full_roles(study: Study | None = None, is_solid: bool = False) -> dict[str, str]:
    return {role: f"{words} ({role})" for role, words in plain_roles(study, is_solid).items()}
