"""Wavefront OBJ. Objects, groups and materials are all groups."""

from funbo_engine.geometry.readers.base import Faces, Request
from funbo_engine.geometry.readers.meshes.collector import FaceCollector


def read(request: Request) -> Faces:
    collector = FaceCollector()
    points: list[tuple[float, float, float]] = []
    names: dict[str, list[str]] = {}
    for line in request.text().replace("\\\n", " ").split("\n"):
        keyword, *words = line.partition("#")[0].split() or [""]
        keyword = keyword.lower()
        if keyword == "v":
            x, y, z = (float(word.replace(",", ".")) for word in words[:3])
            points.append((x, y, z))
        elif keyword in ("f", "l"):
            numbers = [int(word.partition("/")[0]) for word in words]
            ring = [number + len(points) + 1 if number < 0 else number for number in numbers]
            groups = [name for listed in names.values() for name in listed]
            if keyword == "f":
                collector.add(ring, groups, max(3, len(ring)))
            else:
                collector.add_line(ring)
        elif keyword == "surf":
            collector.left_out[
                "Free-form surfaces that were skipped because FunBo cannot read them"
            ] += 1
        elif keyword in ("o", "g", "usemtl"):
            names[keyword] = words if keyword == "g" or not words else [" ".join(words)]
    return collector.faces(points, range(1, len(points) + 1))
