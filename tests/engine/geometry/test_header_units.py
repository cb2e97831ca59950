"""A unit in a file's header holds, unless the study overrides it."""

import json

import ezdxf
import numpy as np
import pytest

from funbo_engine import InputError, load_study, run, save_study
from funbo_engine.cli import main
from funbo_engine.geometry.readers.load import import_file
from tests.studies import study

SVG = '<svg xmlns="http://www.w3.org/2000/svg" {}><rect width="64" height="32"/></svg>'


@pytest.fixture
def in_inches(tmp_path):
    drawing = ezdxf.new(units=1)
    drawing.modelspace().add_lwpolyline([(0, 0), (32, 0), (32, 16), (0, 16)], close=True)
    drawing.saveas(tmp_path / "plate.dxf")
    return tmp_path / "plate.dxf"


def size(imported):
    return np.ptp(imported.mesh.nodes, axis=0)[:2]


def test_the_header_holds_and_a_failed_point_says_so(in_inches):
    region = {"shape": "file", "path": str(in_inches), "unit": "mm"}
    result = run(study("min-q", [region], top={"frequency": {"hz": 1e11}}))
    assert np.ptp(result.structure.mesh.nodes[:, 0]) == pytest.approx(32 * 0.0254)
    (point,) = result.points
    assert point.status == "failed"
    assert len(point.warnings) == 1 and "override_unit = true" in point.warnings[0]


def test_a_study_overrides_the_header(in_inches, tmp_path):
    region = {"shape": "file", "path": str(in_inches), "unit": "mm", "override_unit": True}
    save_study(study("min-q", [region | {"edge_length": "8 mm"}]), tmp_path / "study.toml")
    result = run(load_study(tmp_path / "study.toml"))
    assert result.structure.mesh.areas.sum() == pytest.approx(512e-6)
    assert (result.points[0].status, result.structure.warnings) == ("optimal", ())


def test_the_command_overrides_the_header(in_inches, capsys):
    assert main(["mesh", str(in_inches), "--unit", "mm", "--override-unit", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["area"] == pytest.approx(512e-6)
    assert main(["mesh", str(in_inches), "--override-unit"]) == 2
    assert "no unit is given" in capsys.readouterr().err


def test_the_size_of_an_svg_page_is_read_in_the_given_unit(tmp_path):
    path = tmp_path / "a.svg"
    path.write_text(SVG.format('width="32in" height="16in" viewBox="0 0 64 32"'))
    assert size(import_file(path, "mm", override_unit=True)) == pytest.approx([0.032, 0.016])
    path.write_text(SVG.format('viewBox="0 0 64 32"'))
    assert size(import_file(path, "mm", override_unit=True)) == pytest.approx([0.064, 0.032])
    path.write_text(SVG.format('width="32in" height="16cm" viewBox="0 0 64 32"'))
    with pytest.raises(InputError, match="exactly one known unit"):
        import_file(path, "mm", override_unit=True)


@pytest.mark.parametrize("name", ["a.step", "a.iges"])
def test_a_cad_part_whose_header_has_the_wrong_unit(tmp_path, gmsh, name):
    gmsh.model.occ.addRectangle(0, 0, 0, 32, 16)
    gmsh.model.occ.synchronize()
    gmsh.write(str(path := tmp_path / name))
    text = path.read_text().replace(".MILLI.,.METRE.", "$,.METRE.")
    path.write_text(text.replace(",2,2HMM,", ",1,2HIN,"))
    assert size(import_file(path, "mm"))[0] > 0.8
    part = import_file(path, "mm", edge_length=0.004, override_unit=True)
    assert size(part) == pytest.approx([0.032, 0.016])
    assert part.mesh.edge_lengths.mean() == pytest.approx(0.004, rel=0.2)
