from dataclasses import replace

import ezdxf
import numpy as np
import pytest
import shapely
import skrf

from funbo_engine import InputError, load_project, run, save_project
from funbo_engine.export.folder import write_folder
from funbo_engine.geometry.mesh.clearances import clearances
from funbo_engine.geometry.mesh.repair import components
from funbo_engine.geometry.mesh.slots import cut_slots, room_for_slots
from funbo_engine.geometry.mesh.surface import Mesh, concatenate_meshes
from funbo_engine.geometry.meshers.grids import rectangle, sphere
from funbo_engine.geometry.readers.load import import_file
from funbo_engine.operators.excitation.delta_gap import Feed
from funbo_engine.operators.excitation.real_gap import cut_feed_gaps
from funbo_engine.operators.spaces.rwg import Basis
from funbo_engine.plots.currents import current_scene
from funbo_engine.plots.view import View
from funbo_engine.study.drivers.verification import verify_run
from funbo_engine.study.execution.prepare import prepare
from tests.studies import plate, point, study
from tests.summaries import answer_line, full_text

KIND = "optimize-shape"
FEED = {"from": [0, 0.0125, 0], "to": [0, 0.025, 0]}
RULES = {"min_track_width": 2e-3, "min_gap_width": 2e-3}


@pytest.fixture(scope="module")
def matched(tmp_path_factory):
    options = {"match": True, "reference_impedance": 75, "population": 4, "generations": 4}
    region = plate(pixels=[4, 4], surface_impedance=0.01)
    rules = {"min_gap_width": 1e-3, "min_track_width": 1e-3}
    result = run(study(KIND, [region], 0.7, {"feed": [FEED]}, **options, **rules))
    folder = tmp_path_factory.mktemp("shape")
    write_folder(View(result), folder, ["stl", "dxf", "touchstone"])
    return result, folder


def area_of(mesh):
    return shapely.union_all(shapely.polygons(mesh.corners[..., :2]))


def topology(area):
    parts = shapely.get_parts(area)
    return len(parts), shapely.get_num_interior_rings(parts).sum()


def pieces(mesh):
    """Those that touch even at a point count as one."""
    return len(set(components(len(mesh.nodes), mesh.edges)))


def test_the_exported_metal_is_matched_over_the_band_that_is_quoted(matched):
    result, folder = matched
    (found,) = result.points
    band = result.to_dict()["points"][0]["layout"]["matched_bands"][-1]
    hz = [band["low"], found.hz, band["high"]]
    region = {"shape": "file", "path": str(folder / "metal.stl"), "surface_impedance": 0.01}
    again = run(study("simulate", [region], top={"feed": [FEED], "frequency": {"hz": hz}}))
    z = np.array([complex(p.metrics["resistance"], p.metrics["reactance"]) for p in again.points])
    levels = 20 * np.log10(abs((z - 75) / (z + 75)))
    assert levels[1] < -15 and levels[::2] == pytest.approx([-10, -10], abs=0.1)
    assert not found.warnings
    assert answer_line(result, found).startswith(f"Q = {again.points[1].metrics['q']:.4g},")
    assert "against 75 Ω" in full_text(result) and "narrowest gap is 1" in full_text(result)
    read = skrf.Network()
    read.read_touchstone(str(folder / "antenna.s1p"))
    assert np.interp(hz, read.f, read.s_db[:, 0, 0]) == pytest.approx(levels, abs=0.1)


def test_the_screen_and_the_files_show_the_same_metal_with_a_real_gap(matched):
    result, folder = matched
    scene = current_scene(View(result, part="shape"))
    assert [name for _, name in scene.key] == ["Metal", "Feed gap (no metal)"]
    shown, drawn = area_of(scene.mesh.selected(scene.values == 0)), shapely.Polygon()
    for line in ezdxf.readfile(folder / "metal.dxf").modelspace().query("LWPOLYLINE"):
        drawn ^= shapely.Polygon(line.get_points("xy") if line.closed else None)
    for area in (drawn, area_of(import_file(folder / "metal-with-gap.stl", "m").mesh)):
        assert (area ^ shown).area < 1e-6 * shown.area and topology(area) == topology(shown)
    assert drawn.distance(shapely.Point(0, 0.01875)) >= 0.5e-3 * (1 - 1e-9)
    closed, read = area_of(result.points[0].layout.metal), import_file(folder / "metal.dxf")
    assert (area_of(read.mesh) ^ closed).area < 5e-3 * closed.area
    assert area_of(read.mesh).contains(shapely.Point(0, 0.01875))


def test_a_stored_shape_is_simulated_again_by_the_verifier(matched, tmp_path):
    result, _ = matched
    save_project(tmp_path / "shape.funbo", result.study, [result])
    (stored,) = load_project(tmp_path / "shape.funbo").runs
    assert stored.to_dict() == result.to_dict()
    layout = stored.points[0].layout
    wrong = replace(
        layout,
        metal_metrics={**layout.metal_metrics, "q": 0.999 * layout.metal_metrics["q"]},
        frequency_ratios=layout.frequency_ratios[2:4],
        admittances=layout.admittances[2:4] * [[[1.001]], [[1]]],
    )
    (checked,) = verify_run(replace(stored, points=(replace(stored.points[0], layout=wrong),)))
    of_metal = [f.outcome for f in checked.findings if "finished metal" in f.subject]
    assert of_metal == ["fails", "fails", "holds"]


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("size", [(6, 4), (6, 6)])
def test_any_cut_keeps_the_least_track_and_gap(size, seed):
    mesh, gap = rectangle(size, [6, 4]), 0.12
    basis, trimmable = Basis(mesh), mesh.centroids[:, 0] < (2 if seed % 2 else 9)
    kept = np.random.default_rng(seed).random(basis.size) > 0.45
    kept |= ~trimmable[basis.triangles].any(axis=1)
    live, cut = ~trimmable, np.zeros(len(mesh.edges), bool)
    live[basis.triangles[kept]] = True
    cut[mesh.triangle_edges.ravel()[basis.slots[~kept, 0]]] = True
    room = room_for_slots(mesh, trimmable, gap, gap)
    assert room.gap > gap and room.track > 0.05
    metal = cut_slots(mesh, live, cut, trimmable, np.zeros_like(cut), gap, gap).mesh
    area, found = area_of(metal), clearances(metal)
    assert found.gap > gap * (1 - 1e-9) and found.track > room.track * (1 - 1e-9)
    # Grown by half a gap, nothing touches. Shrunk by half a track, nothing comes apart.
    assert topology(area.buffer(0.49 * gap)) == topology(area)
    assert topology(area.buffer(-0.49 * room.track)) == topology(area)
    assert topology(area.buffer(-0.51 * found.track)) != topology(area)


def test_a_slot_across_a_fold_keeps_its_gap_through_the_air():
    mesh = sphere(2.0, 0)
    whole, cut = np.ones(len(mesh.triangles), bool), np.arange(len(mesh.edges)) % 3 == 0
    metal = cut_slots(mesh, whole, cut, whole, np.zeros_like(cut), 0.1, 0.1).mesh
    assert clearances(metal).gap == pytest.approx(0.1)


def test_clearances_are_measured_in_any_plane_and_to_the_ground():
    strip = rectangle([5, 0.7], [5, 2])
    pair = concatenate_meshes([strip, strip.transformed(np.eye(3), (0.4, 0.9, 0))])
    upright = pair.transformed(np.eye(3)[[0, 2, 1]], (0, 0, 0.5))
    assert clearances(upright) == pytest.approx((0.7, 0.2))
    assert clearances(Mesh(upright.nodes, upright.triangles, 0.0)) == pytest.approx((0.7, 0.15))


def test_a_gap_parts_two_arms_that_meet_in_a_notch():
    sheet = rectangle([4, 3], [4, 3])
    x, y, _ = sheet.centroids.T
    bow_tie = sheet.selected(np.abs(y) - 0.5 < np.abs(x))
    built = cut_feed_gaps(bow_tie, [Feed((0, -0.5, 0), (0, 0.5, 0))], 0.1).built
    assert shapely.distance(*shapely.get_parts(area_of(built))) == pytest.approx(0.1)
    assert pieces(built) == 2


@pytest.mark.parametrize("on_a_sheet", [False, True])
def test_the_gap_at_a_foot_is_all_in_the_stem(on_a_sheet):
    wall = plate(size=[0.05, 0.05], pixels=[2, 2], rotation=[90, 0, 0], center=[0, 0, 0.025])
    sheet = [plate(size=[0.1, 0.1], pixels=[4, 4], role="uncontrollable")] * on_a_sheet
    top = {"feed": [{"from": [-0.025, 0, 0], "to": [0.025, 0, 0], "width": 0.002}]}
    top |= {} if on_a_sheet else {"ground_plane": {"z": 0}}
    job = prepare(study(KIND, [*sheet, wall], top=top))
    built = cut_feed_gaps(job.structure.mesh, job.study.feeds, 0.001).built
    heights = built.nodes[:, 2]
    assert heights[heights > 1e-9].min() == pytest.approx(0.002)
    assert built.areas.sum() == pytest.approx(0.01 * on_a_sheet + 0.05 * 0.048)
    assert pieces(built) == 1 + on_a_sheet


@pytest.mark.parametrize(
    ("feeds", "options", "words"),
    [
        ([FEED], {"min_gap_width": 0.01}, "min_gap_width: is too wide for this mesh"),
        ([FEED], {"min_track_width": 0.01}, "min_track_width: is too wide for this mesh"),
        ([FEED], {"min_gap_width": 1e-3, "slot_width": 5e-4}, "slot_width: is below"),
        ([FEED | {"width": 5e-4}], {"min_gap_width": 1e-3}, r"feed\[1\].width: is below"),
        ([FEED], {"match": True, "self_resonant": True}, "cannot be combined"),
        ([FEED, {"from": [0, 0, 0], "to": [0, -0.0125, 0]}], {"match": True}, "only one feed"),
    ],
)
def test_what_cannot_be_promised_is_refused(feeds, options, words):
    with pytest.raises(InputError, match=words):
        point(KIND, [plate(pixels=[4, 4])], 0.5, {"feed": feeds}, **options)


def test_a_missed_match_and_narrow_fixed_metal_are_warned_of():
    wire = plate(size=[0.1, 0.001], pixels=[2, 1], center=[0, 0.04, 0], role="uncontrollable")
    top = {"feed": [{"from": [0, -0.025, 0], "to": [0, 0.025, 0]}]}
    options = {"match": True, "population": 1, "generations": 0}
    found = point(KIND, [plate(pixels=[2, 1]), wire], 0.1, top, **options, **RULES)
    assert "is not matched well enough" in " ".join(found.warnings)
    assert "a track of 1 mm, which is below min_track_width" in " ".join(found.warnings)
