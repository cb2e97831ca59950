"""An FR-4 tag, a printed dipole and a probe-fed patch: ``python -m tests.benchmarks.dielectrics``.

Name some of tag, dipole and patch to run only those. The last two also run in openEMS, which is
under the GPL and is no part of FunBo. It needs Debian's package python3-openems.
"""

import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from funbo_engine import load_study, run
from funbo_engine.package_data import examples
from funbo_engine.study.execution.runner import warm_up
from tests import printed_antennas
from tests.dielectric_studies import board, strip, study_of

TAG_SECONDS, TAG_BYTES, RESONANCE = 15, 4e9, 0.015
OPENEMS = ["/usr/bin/python3", "-I", Path(__file__).with_name("openems_models.py")]


def timed(name, study):
    started, used = time.perf_counter(), time.process_time()
    result = run(study)
    seconds, used = time.perf_counter() - started, time.process_time() - used
    print(f"{name}: {result.unknowns:,} unknowns, {seconds:.1f} s, {used:.1f} s of CPU")
    if not all(point.limit.converged for point in result.points):
        print("  It stopped short of its tolerance.")
    return result.points, seconds


def in_openems(name):
    """The frequencies and the input impedances of one of its models."""
    before, started = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter()
    with tempfile.TemporaryDirectory() as folder:
        answer = Path(folder, "answer.json")
        ended = subprocess.run([*OPENEMS, name, answer], capture_output=True, text=True)
        if ended.returncode:
            sys.exit(f"{ended.stderr}\nopenEMS did not run. Install Debian's python3-openems.")
        found = json.loads(answer.read_text())
    after, seconds = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter() - started
    used = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    print(f"In openEMS: {found['cells']:,} cells, {seconds:.1f} s, {used:.1f} s of CPU")
    return np.array(found["hz"]), np.array(found["resistance"]) + 1j * np.array(found["reactance"])


def agree(own, other):
    print(f"The resonances differ by {own / other - 1:+.2%}.")
    return abs(own / other - 1) < RESONANCE


def series_resonance(hz, values):
    resonance, resistance = printed_antennas.series_resonance(hz, values)
    print(f"  resonance at {resonance / 1e9:.3f} GHz, with {resistance:.1f} Ω")
    return resonance


def tag():
    (point,), seconds = timed("Tag", load_study(examples()["fr4-tag"]))
    peak = 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(f"  Q ≥ {point.limit.value:.3f} ± {point.limit.error:.3f}, {peak / 1e9:.1f} GB")
    return point.limit.converged and seconds < TAG_SECONDS and peak < TAG_BYTES


def dipole():
    points, _ = timed("Dipole", printed_antennas.dipole())
    own = series_resonance([point.hz for point in points], printed_antennas.impedances(points))
    return agree(own, series_resonance(*in_openems("dipole")))


def patch():
    """Its resonance is where the resistance is highest."""
    own, highest, q = printed_antennas.parallel_resonance(
        timed("Patch", printed_antennas.patch())[0]
    )
    print(f"  resonance at {own / 1e9:.3f} GHz, {highest:.1f} Ω, Q = {q:.1f}")
    hz, values = in_openems("patch")
    resonance, highest = hz[values.real.argmax()], values.real.max()
    q = resonance / np.ptp(hz[values.real > highest / 2])
    print(f"  resonance at {resonance / 1e9:.3f} GHz, {highest:.1f} Ω, Q = {q:.1f}")
    return agree(own, resonance)


def main():
    warm_up()
    run(study_of([strip(), board()], "min-q", tolerance=0.2, max_unknowns=400))
    cases = {case.__name__: case for case in (tag, dipole, patch)}
    met = [cases[name]() for name in sys.argv[1:] or cases]
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
