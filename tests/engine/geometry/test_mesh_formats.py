"""The less common parts of NASTRAN, Gmsh, COMSOL and MATLAB meshes."""

import numpy as np
import pytest
import scipy.io

from funbo_engine import InputError
from funbo_engine.geometry.readers.load import import_file
from tests.fuzzing import new_file

SQUARE = "GRID,1,,0.,0.,0.\nGRID,2,,1.,0.,0.\nGRID,3,,1.,1.,0.\nGRID,4,,0.,1.,0.\n"
QUAD = "CQUAD4,1,1,1,2,3,4\n"


def nastran(folder, bulk, head="", tail=""):
    return import_file(new_file(folder, ".nas", f"{head}BEGIN BULK\n{bulk}ENDDATA\n{tail}"), "m")


def area(imported):
    return imported.mesh.areas.sum()


def fixed(*fields):
    return "".join(f"{field:<8}" for field in fields) + "\n"


@pytest.mark.parametrize(
    "replicas",
    [
        "=,*1,=,*1,*1,*1,*1\n=2\n",
        "=,*(1),=,*(1),*(1),*(1),*(1)\n=(2)\n",
        "=(3),*1,=,*1,*1,*1,*1\n",
        "CQUAD4,*1,=,*1,*1,*1,*1\n=1\n$ A comment\n=1\n",
        fixed("=", "*1", "=", "*1", "*1", "*1", "*1") + "=2\n",
        "= *1 = *1 *1 *1 *1\n=2\n",
    ],
)
def test_nastran_replication(tmp_path, replicas):
    grids = "GRID,1,,0.,0.,7.\n=,*1,=,*.5,==\n=3\nGRID,11,,0.,1.,7.\n=,*1,,*5.-1,=,=\n=(3)\n"
    others = "SPC1,1,123,1\n=,*1,==\n=2\n"
    strip = nastran(tmp_path, f"{grids}{others}CQUAD4,1,5,1,2,12,11\n{replicas}")
    assert (len(strip.mesh.triangles), area(strip), strip.groups) == (8, pytest.approx(2), ("5",))
    assert strip.mesh.nodes.max(axis=0) == pytest.approx([2, 1, 7])
    assert not strip.warnings


def test_nastran_reads_only_the_bulk_data(tmp_path):
    head = "INCLUDE 'loads.dat'\nSOL 101\nCEND\nGRID = ALL\n"
    plate = nastran(tmp_path, SQUARE + QUAD, head, "GRID,5,,2.,0.,0.\nCTRIA3,2,1,2,5,3\nNotes\n")
    assert area(plate) == pytest.approx(1)
    assert plate.warnings == ("Cards after ENDDATA that were skipped, as in NASTRAN: 2.",)


def test_nastran_systems_through_grid_points_and_a_continuation_that_stands_apart(tmp_path):
    system = "CORD2R,7,,5.,0.,0.,5.,0.,1.,+A\nGRID,21,7,0.,0.,0.\nGRID,22,7,0.,0.,1.\n"
    system += "GRID,23,7,1.,0.,0.\n+A,5.,1.,0.\nCORD1R,8,21,22,23\n"
    plate = nastran(tmp_path, system + SQUARE.replace(",,", ",8,") + QUAD)
    assert plate.mesh.centroids.mean(axis=0) == pytest.approx([4.5, 0.5, 0])


def test_nastran_names_what_it_leaves_out(tmp_path):
    wire, axial = "CONROD,5,1,3,1\n", "CTRIAX,6,1,1,2,3\n"
    warnings = " ".join(nastran(tmp_path, SQUARE + QUAD + wire + axial).warnings)
    assert "Wire segments" in warnings and "CTRIAX elements" in warnings


@pytest.mark.parametrize(
    ("cards", "cause"),
    [
        ("=,*1,=,%(9),==\n", "replication '%"),
        ("=(99999999),*1,==\n", "replication makes more"),
        ("BEGIN SUPER=2\n" + SQUARE, "BEGIN SUPER"),
        ("GRID,4,,0.,2.,0.\n", "4 is defined twice"),
        ("GRID,9,7,0.,0.,0.\nCORD2R,7,7,0.,0.,0.,0.,0.,1.\n,1.,0.,0.\n", "system 7"),
        ("GRID,9,7,0.,0.,0.\nCORD2R,7,,5.,0.,0.,5.,0.,1.\n", "system 7"),
    ],
)
def test_nastran_names_what_it_refuses(tmp_path, cards, cause):
    with pytest.raises(InputError, match=cause):
        nastran(tmp_path, SQUARE + QUAD + cards)


def meshed_box(gmsh, dimension, **options):
    gmsh.option.setNumber("General.Terminal", 0)
    gmsh.model.occ.addBox(0, 0, 0, 1, 2, 3)
    gmsh.model.occ.synchronize()
    gmsh.model.addPhysicalGroup(2, [1], 5, "wall")
    gmsh.model.addPhysicalGroup(2, [2, 3, 4, 5, 6], 6)
    gmsh.model.addPhysicalGroup(3, [1], 7)
    for option, value in (options | {"MeshSizeMin": 1}).items():
        gmsh.option.setNumber(f"Mesh.{option}", value)
    gmsh.model.mesh.generate(dimension)


@pytest.mark.parametrize(("version", "binary"), [(2.2, 0), (2.2, 1), (4.0, 0), (4.1, 0), (4.1, 1)])
@pytest.mark.parametrize("dimension", [2, 3])
def test_gmsh_partitioned_and_parametric(tmp_path, gmsh, version, binary, dimension):
    options = {"MshFileVersion": version, "Binary": binary, "SaveParametric": 1}
    meshed_box(gmsh, dimension, **options, SaveAll=version > 3, PartitionCreateGhostCells=binary)
    gmsh.model.mesh.partition(3)
    gmsh.write(str(tmp_path / "a.msh"))
    box = import_file(tmp_path / "a.msh", "m", {"wall": "uncontrollable"})
    assert area(box) == pytest.approx(22) and (box.mesh.edge_valence == 2).all()
    assert box.mesh.areas[~box.controllable].sum() == pytest.approx(6)
    assert len(box.warnings) == (dimension == 3)


def test_gmsh_one_file_of_several_partitions_says_so(tmp_path, gmsh):
    meshed_box(gmsh, 2, PartitionSplitMeshFiles=1)
    gmsh.model.mesh.partition(3)
    gmsh.write(str(tmp_path / "a.msh"))
    (warning,) = import_file(tmp_path / "a_1.msh", "m").warnings
    assert "other files" in warning and warning.endswith(": 2.")


@pytest.mark.parametrize(
    "options",
    [{"MshFileVersion": 1}, {"ElementOrder": 6}, {"ElementOrder": 4, "RecombineAll": 1}],
    ids=str,
)
def test_gmsh_first_format_and_high_orders(tmp_path, gmsh, options):
    meshed_box(gmsh, 2, SaveAll=1, **options)
    gmsh.write(str(tmp_path / "a.msh"))
    box = import_file(tmp_path / "a.msh", "m")
    assert (area(box), box.warnings) == (pytest.approx(22), ())


@pytest.mark.parametrize(("name", "version"), [("a.msh", 2.2), ("a.msh", 4.1), ("a.vtk", 4.1)])
def test_a_wire_is_reported_and_a_rim_is_not(tmp_path, gmsh, name, version):
    gmsh.model.occ.addRectangle(0, 0, 0, 2, 1)
    wire = gmsh.model.occ.addLine(1, gmsh.model.occ.addPoint(0, 0, 3))
    gmsh.model.occ.synchronize()
    gmsh.model.mesh.setTransfiniteCurve(wire, 5)
    gmsh.option.setNumber("Mesh.MshFileVersion", version)
    gmsh.model.mesh.generate(2)
    gmsh.write(str(tmp_path / name))
    (warning,) = import_file(tmp_path / name, "m").warnings
    assert warning.startswith("Wire segments") and warning.endswith(": 4.")


COMSOL = "0 1\n1\n5 mesh1\n1\n3 obj\n0 0 1\n4 Mesh # class\n{}\n3 # sdim\n{}\n"
COMSOL += "4 # vertices\n0 0 0\n2 0 0\n2 1 0\n0 1 0\n"
COMSOL += "2\n3 edg\n2\n1\n0 1\n1\n0\n3 tri\n3\n2\n0 1 2\n0 2 3\n2\n0\n1\n"


@pytest.mark.parametrize(
    "model", ["0", "1\n4\n4 4 2 0\n0\n0\n0\n0", "1\n4\n4 5 2 0\n1\n0\n1\n0 0\n0 0\n0\n0"]
)
def test_comsol_version_8_with_any_geometric_model(tmp_path, model):
    selection = "0 0 1\n9 Selection\n0\n9 a 3 tri b\n5 mesh1\n2\n1\n0\n"
    plate = import_file(new_file(tmp_path, ".mphtxt", COMSOL.format(8, model) + selection), "m")
    assert (area(plate), plate.groups, plate.warnings) == (pytest.approx(2), ("1", "2"), ())


@pytest.mark.parametrize(
    ("text", "cause"),
    [(COMSOL.format(9, 0), "version 9"), (COMSOL.replace("4 Mesh", "5 Geom3"), "Geom3")],
)
def test_comsol_names_what_it_refuses(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        import_file(new_file(tmp_path, ".mphtxt", text))


GRID = np.array([[x, y, 0.0] for y in range(2) for x in range(3)])
CUBE = np.array([[x, y, z] for x in (0.0, 1) for y in (0, 1) for z in (0, 1)])
CUBE_FACES = [[1, 2, 4, 3], [5, 7, 8, 6], [1, 5, 6, 2], [3, 4, 8, 7], [1, 3, 7, 5], [2, 6, 8, 4]]


def matlab(folder, **variables):
    scipy.io.savemat(folder / "a.mat", variables)
    return import_file(folder / "a.mat", "m")


@pytest.mark.parametrize(
    ("nodes", "elements", "expected", "groups"),
    [
        (GRID, [[1, 2, 5, 4], [2, 3, 6, 5]], 2, ()),
        (GRID, [[0, 1, 4, 3], [1, 2, 5, 4]], 2, ()),
        (GRID, [[1, 2, 5, 4]], 1, ()),
        (GRID, [[1, 2, 5, 4, 7], [2, 3, 6, 5, 8]], 2, ("7", "8")),
        *((GRID, [[1, 2, 5, 4], [2, 3, 6, gap]], 1.5, ()) for gap in (np.nan, 0, 6)),
        (CUBE, CUBE_FACES, 6, ()),
        (GRID, [[1, 2, 5, 4], [1, 5, 4, 2]], 1, ("4", "2")),
        (GRID, [[2, 3, 6, 1], [6, 5, 2, 1]], 1, ("1",)),
        (GRID, [[1, 3, 6, 2, 5, 4]], 1, ()),
    ],
)
@pytest.mark.parametrize("by_column", [False, True])
def test_matlab_quadrilaterals_and_domains(tmp_path, nodes, elements, expected, groups, by_column):
    p, t = nodes.T, np.transpose(elements)
    found = matlab(tmp_path, **({"p": p, "t": t} if by_column else {"vertices": p.T, "faces": t.T}))
    assert (area(found), found.groups) == (pytest.approx(expected), groups)


def test_matlab_tetrahedra_are_not_taken_for_a_surface(tmp_path):
    solid = [[1, 2, 4, 8], [1, 2, 6, 8], [1, 3, 4, 8], [1, 3, 7, 8], [1, 5, 6, 8], [1, 5, 7, 8]]
    with pytest.raises(InputError, match="only volume elements") as caught:
        matlab(tmp_path, nodes=CUBE, connectivityList=solid)
    assert caught.value.code == "only-volumes"
