"""Small circuit boards for tests, as KiCad files and as Gerber files.

Lengths are in millimetres. The KiCad items take KiCad's coordinates, with y down, and the Gerber
items take y up.
"""

import json
import zipfile


def points(corners):
    return "(pts " + " ".join(f"(xy {x} {y})" for x, y in corners) + ")"


def box(left, one_y, right, other_y):
    return [(left, one_y), (right, one_y), (right, other_y), (left, other_y)]


def sides(corners):
    return list(zip(corners, [*corners[1:], corners[0]], strict=True))


def copper_names(count):
    return ["F.Cu", *(f"In{number}.Cu" for number in range(1, count - 1)), "B.Cu"]


def kicad(*items, layers=2, version=20240108, thickness=1.6, setup=""):
    """The text of a board. ``layers`` is their number, or their names for KiCad 5."""
    names = copper_names(layers) if isinstance(layers, int) else layers
    if version >= 20241229:
        numbers = [0, *range(4, 2 * len(names), 2), 2]
    else:
        numbers = [*range(len(names) - 1), 31]
    rows = " ".join(f'({n} "{name}" signal)' for n, name in zip(numbers, names, strict=True))
    head = [
        f"(kicad_pcb (version {version}) (generator pcbnew)",
        f"(general (thickness {thickness}))",
        f'(layers {rows} (44 "Edge.Cuts" user))',
        f"(setup {setup})",
        '(net 0 "") (net 1 "GND") (net 2 "ANT")',
    ]
    return "\n  ".join([*head, *items]) + "\n)\n"


def stackup(*dielectrics):
    """For ``setup``. Each dielectric is a thickness, a permittivity and a loss tangent."""
    names, rows = copper_names(len(dielectrics) + 1), []
    for number, name in enumerate(names):
        rows.append(f'(layer "{name}" (type "copper") (thickness 0.035))')
        for thickness, permittivity, loss in dielectrics[number : number + 1]:
            rows.append(
                f'(layer "dielectric {number + 1}" (type "core") (thickness {thickness}) '
                f"(epsilon_r {permittivity}) (loss_tangent {loss}))"
            )
    return f"(stackup {' '.join(rows)})"


def edge(corners, closed=True):
    return "\n".join(
        f'(gr_line (start {x0} {y0}) (end {x1} {y1}) (stroke (width 0.1)) (layer "Edge.Cuts"))'
        for (x0, y0), (x1, y1) in sides(corners)[: None if closed else -1]
    )


def zone(corners, layer="F.Cu", net=1, filled=True):
    fill = f'(filled_polygon (layer "{layer}") {points(corners)})' if filled else ""
    return (
        f'(zone (net {net}) (layer "{layer}") (connect_pads (clearance 0.5)) (min_thickness 0.25) '
        f"(filled_areas_thickness no) (fill {'yes' * filled}) (polygon {points(corners)}) {fill})"
    )


def keep_out(corners, layers="*.Cu", name=""):
    return (
        f'(zone (net 0) (layers {layers}) (name "{name}") (keepout (tracks not_allowed) '
        f"(vias not_allowed) (pads allowed) (copperpour not_allowed)) (polygon {points(corners)}))"
    )


def track(start, end, width, layer="F.Cu", net=2):
    ends = "(start {} {}) (end {} {})".format(*start, *end)
    return f'(segment {ends} (width {width}) (layer "{layer}") (net {net}))'


def via(x, y, layers="F.Cu B.Cu", net=1, more=""):
    return f"(via (at {x} {y}) (size 0.6) (drill 0.3) (layers {layers}) {more} (net {net}))"


def footprint(*items, at="0 0", reference="AE1", value="Antenna", layer="F.Cu"):
    return (
        f'(footprint "Test:Part" (layer "{layer}") (at {at}) (property "Reference" "{reference}") '
        f'(property "Value" "{value}") {" ".join(items)})'
    )


def gerber(*commands, function="", unit="MM", digits="LAX46Y46"):
    attribute = [f"%TF.FileFunction,{function}*%"] if function else []
    lines = [*attribute, f"%FS{digits}*%", f"%MO{unit}*%", "G75*", "G01*", *commands, "M02*"]
    return "\n".join(lines) + "\n"


def at(x, y, operation):
    return f"X{round(x * 1e6)}Y{round(y * 1e6)}D0{operation}*"


def drawn(corners, closed=True):
    ends = [*corners[1:], *corners[:closed]]
    return "\n".join([at(*corners[0], 2), *(at(*corner, 1) for corner in ends)])


def region(corners):
    return f"G36*\n{drawn(corners)}\nG37*"


def profile(*outlines, closed=True, function="Profile,NP"):
    lines = (drawn(corners, closed) for corners in outlines)
    return gerber("%ADD10C,0.1*%", "D10*", *lines, function=function)


def excellon(holes, diameter=0.3, function=""):
    attribute = [f"; #@! TF.FileFunction,{function}"] if function else []
    head = ["M48", *attribute, "METRIC", f"T1C{diameter}", "%", "G90", "G05", "T1"]
    return "\n".join([*head, *(f"X{x:.3f}Y{y:.3f}" for x, y in holes), "M30"]) + "\n"


def job(functions, thickness=1.6, stack=()):
    """``functions`` gives the function of each file by its name."""
    count = sum(function.startswith("Copper") for function in functions.values())
    files = [{"Path": name, "FileFunction": function} for name, function in functions.items()]
    specs = {"LayerNumber": count, "BoardThickness": thickness}
    content = {"GeneralSpecs": specs, "FilesAttributes": files, "MaterialStackup": list(stack)}
    return json.dumps(content, indent=1)


def write_files(path, files):
    """A zip if ``path`` ends in .zip, and a folder otherwise."""
    if path.suffix.lower() == ".zip":
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in files.items():
                archive.writestr(name, content)
        return path
    for name, content in files.items():
        (path / name).parent.mkdir(parents=True, exist_ok=True)
        (path / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return path


# One board in both formats: 20 × 30 mm, with stitched ground on both sides up to y = 22 mm, and
# an inverted L above that. In KiCad its lower left corner, (100, 80), is the plot's origin.
_STITCHES = [(x, y) for x in (1, 7, 13, 19) for y in (1, 11, 21)]
_ANTENNA = [(4, 22.8), (4, 28), (18, 28)]


def antenna_board_in_kicad(with_keep_out=True):
    def moved(corners):
        return [(100 + x, 80 - y) for x, y in corners]

    origin = "(aux_axis_origin 100 80) (pcbplotparams (useauxorigin true))"
    return kicad(
        edge(moved(box(0, 0, 20, 30))),
        *(zone(moved(box(0, 0, 20, 22)), layer) for layer in ("F.Cu", "B.Cu")),
        *(via(x, y) for x, y in moved(_STITCHES)),
        *(track(start, end, 1) for start, end in sides(moved(_ANTENNA))[:-1]),
        footprint(
            '(pad "1" smd rect (at 0 0) (size 1 1) (layers F.Cu) (net 2 "ANT"))', at="104 57.2"
        ),
        keep_out(moved(box(0, 22, 20, 30)), name="Antenna") if with_keep_out else "",
        setup=f"{stackup((1.53, 4.4, 0.02))} {origin}",
    )


def antenna_board_in_gerber():
    """The content of each file by its name."""
    ground = region(box(0, 0, 20, 22))
    pad = ["%TO.P,AE1,1*%", "%TO.N,ANT*%", "%ADD11R,1X1*%", "D11*", at(4, 22.8, 3), "%TD*%"]
    antenna = ["%ADD10C,1*%", "D10*", drawn(_ANTENNA, closed=False), *pad]
    functions = {
        "board-F_Cu.gbr": "Copper,L1,Top",
        "board-B_Cu.gbr": "Copper,L2,Bot",
        "board-Edge_Cuts.gbr": "Profile",
    }
    copper = {"Type": "Copper", "Thickness": 0.035}
    core = {"Type": "Dielectric", "Thickness": 1.53, "DielectricConstant": 4.4, "LossTangent": 0.02}
    return {
        "board-F_Cu.gbr": gerber(ground, *antenna, function="Copper,L1,Top"),
        "board-B_Cu.gbr": gerber(ground, function="Copper,L2,Bot"),
        "board-Edge_Cuts.gbr": profile(box(0, 0, 20, 30)),
        "board-PTH.drl": excellon(_STITCHES, function="Plated,1,2,PTH"),
        "board-job.gbrjob": job(functions, stack=[copper, core, copper]),
    }
