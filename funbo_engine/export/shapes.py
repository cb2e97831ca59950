"""A found shape as a file to build it from."""

from pathlib import Path

from funbo_engine.export.meshes import write_mesh
from funbo_engine.export.outlines import OUTLINE_SUFFIXES, write_outline
from funbo_engine.study.postprocess.built_metal import built_metal
from funbo_engine.study.result import Point, Result


def write_shape(result: Result, point: Point, path: Path) -> None:
    """Write a found shape as a drawing or a mesh, with a real gap at each feed."""
    metal, study = built_metal(result, point), result.study
    assert metal is not None
    if path.suffix.lower() in OUTLINE_SUFFIXES:
        write_outline(metal.built, path, study.unit, study.feeds, metal.mesh.corners[metal.in_gap])
    else:
        write_mesh(metal.built, path, study.unit)
