"""The time and the rightness of mteig's map, on the Kyrgyzstan explosion at 1 km.

    python benchmarks/lune.py [--runs 5]

It needs ../shared. The exit status is 1 if the map's maximum is not the full tensor's, or if a
random orientation fits better than the map.
"""

import argparse
import contextlib
import shutil
import statistics
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from timing import measure

from mtinv.analysis.lune import best_equations, lune_eigenvalues, solution_lune
from mtinv.core.tensor import lune_position, principal_frame, rotation_operator
from mtinv.formats.classic.parfile import read_parameters
from mtinv.invert import InversionOptions, invert_tensor
from mtinv.jobs.workspace import read_inputs

EVENT = Path(__file__).resolve().parents[2] / "shared" / "events" / "kyrgyzstan-2009"
COUNT, ORIENTATIONS = 2000, 20_000


def command(line):
    """Run a command; return its processor seconds."""
    name, *words = line.split()
    return measure([Path(sys.executable).with_name(name), *words]).cpu_s


def random_lead(equations, found):
    """How far the best of many random orientations is ahead of the map, at worst, in VR."""
    frames = principal_frame(np.random.default_rng(0).normal(size=(ORIENTATIONS, 6)))
    dyads, best = rotation_operator(frames)[..., :3], []
    for eigenvalues in lune_eigenvalues(found.longitude, found.latitude):
        shapes = dyads @ eigenvalues
        power = np.sum(shapes @ equations.gtg * shapes, axis=1)
        best.append(100 * np.max(np.maximum(shapes @ equations.gtd, 0) ** 2 / power))
    return np.max(np.array(best) / equations.dtd - found.variance_reduction)


def compare(runs):
    command("multithread_mkgrnlib parfile=mkgrnlib.par")
    command("glib2inv par=mtinv.par")
    command("sacdata2inv par=mtinv.par path=../Data respdir=../Resp")
    line = f"mteig par=mtinv.par fixz=1 nsim_eig={COUNT}"
    whole_s = statistics.median(command(line) for _ in range(runs))
    bare_s = statistics.median(command(f"{line} nodoplt") for _ in range(runs))
    parameters, options = read_parameters("mtinv.par"), InversionOptions(constraint="full")
    solution = invert_tensor(parameters.event, *read_inputs(parameters), options)
    start = time.process_time()
    found = solution_lune(solution, COUNT)
    print(f"{COUNT} source types at {solution.depth_km:g} km: {time.process_time() - start:.2f} s")
    print(f"the whole command: {whole_s:.2f} s, or {bare_s:.2f} s without the figure")
    # The first point is the full tensor's own, so the search is judged by the others.
    best = 3 + found.variance_reduction[3:].argmax()
    longitude, latitude = lune_position(solution.tensor.ned)
    print(f"full tensor: VR {solution.variance_reduction:.2f} at {longitude:.1f}, {latitude:.1f}")
    print(
        f"best of the even points: VR {found.variance_reduction[best]:.2f} "
        f"at {found.longitude[best]:.1f}, {found.latitude[best]:.1f}"
    )
    lead = random_lead(best_equations(solution), found)
    print(f"largest lead of {ORIENTATIONS} random orientations over the map: {lead:.1e}")
    gap = abs(found.variance_reduction[best] - solution.variance_reduction)
    return gap <= 0.1 and lead <= 1e-6


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--runs", type=int, default=5)
    runs = parser.parse_args().runs
    with tempfile.TemporaryDirectory() as folder:
        copy = shutil.copytree(EVENT, Path(folder, "event"), copy_function=shutil.copyfile)
        for path in (copy, *copy.rglob("*")):
            path.chmod(0o700)
        with contextlib.chdir(copy / "run"):
            return 0 if compare(runs) else 1


if __name__ == "__main__":
    sys.exit(main())
