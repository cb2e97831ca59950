"""What ``funbo-cli mesh`` says about an imported file."""

from typing import Any

import numpy as np

from funbo_engine.geometry.readers.load import Imported


def mesh_facts(imported: Imported) -> dict[str, Any]:
    """Collect the facts about an imported mesh, in SI units and ready for JSON."""
    mesh = imported.mesh
    return {
        "triangles": len(mesh.triangles),
        "unknowns": mesh.unknowns,
        "area": float(mesh.areas.sum()),
        "radius": float(mesh.sphere.radius),
        "size": np.ptp(mesh.nodes, axis=0).tolist(),
        "longest_edge": float(mesh.edge_lengths.max()),
        "groups": list(imported.groups),
        "repairs": list(imported.repairs),
        "warnings": list(imported.warnings),
    }


def mesh_table(imported: Imported) -> str:
    facts = mesh_facts(imported)
    rows = [
        ("triangles", f"{facts['triangles']:,}"),
        ("unknowns", f"{facts['unknowns']:,}"),
        ("area", f"{facts['area']:.6g} m²"),
        ("radius", f"{facts['radius']:.6g} m"),
        ("size", " × ".join(f"{side:.4g}" for side in facts["size"]) + " m"),
        ("longest edge", f"{facts['longest_edge']:.4g} m"),
        *([("groups", ", ".join(imported.groups))] if imported.groups else []),
        *(("repair", line) for line in imported.repairs),
        *(("warning", line) for line in imported.warnings),
    ]
    return "\n".join(f"{label:<14}{text}" for label, text in rows)
