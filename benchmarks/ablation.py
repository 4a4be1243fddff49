"""Take each tuned number of the automatic path out in turn, and solve the corpus without it.

    python benchmarks/ablation.py                   every number, on the cases as they are
    python benchmarks/ablation.py PASSES RINGS=4    only these; a value replaces the neutral one
    python benchmarks/ablation.py --variants time   the cases degraded in this way too

Reading, screening, Green's functions and the last fit are kept in --cache, by all that they depend
on but the code. So empty that folder after changing those steps.
"""

import argparse
import hashlib
import os
import pickle
import shlex
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import chdir, contextmanager
from functools import partial
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import corpus
import numpy as np

import mtinv
from mtinv.auto import constants, coverage, screening, stations
from mtinv.auto import solve as solving
from mtinv.auto.crosscheck import faults
from mtinv.auto.estimator import libraries
from mtinv.cli.routine import mtauto
from mtinv.core import cores
from mtinv.formats.solutions.document import solution_document

# The value at which each number has no effect. Those that are facts of the Earth or of bulletins,
# or that only word a message, have none.
NEUTRAL = {
    "DIRECTIVITY_SHARE": 0,
    "DOUBLING_WAVELENGTHS": 1e9,
    "OWN_RESIDUAL_SHARE": 0,
    "FAILED_BAND_SHARE": -1e9,
    "PERIOD_POWER": 0,
    "REWEIGHINGS": 1,
    "MOVE_MISFIT": 1,
    "CREDIBLE_MISFIT": 0.99,
    "LOCATING_STATIONS": 3,
    "DEPTH_ERROR_SHARE": 0,
    "SHALLOWEST_RADII": 0,
    "COARSE_STEP_KM": 0,
    "SPARE_STATIONS": 0,
    "FLAT_EARTH_KM": 1e9,
    "HIGHEST_HZ": 1e9,
    "SOURCE_CYCLES": 1e9,
    "CLEAR_BANDS": 99,
    "ALONE_SNR": 1,
    "CLEAR_SNR": 1,
    "LEAD_PERIODS": 0,
    "LEAST_ERROR": 1e-4,
    "LUCKY_SHARE": 1,
    "NOISY_SHARE": 1,
    "CHECKED_DEPTHS": 1,
    "LEAST_CHANNEL_FACTOR": 1,
    "PRECURSOR_SHARE": 0,
    "CLEAR_PICK_SNR": 0,
}
_caches: dict[str, dict] = {}


def _kept(function, key_of):
    """The function, with its results kept under a key that its arguments give."""

    def keeping(*arguments, **named):
        key = hashlib.sha256(repr(key_of(*arguments, **named)).encode()).hexdigest()
        if key not in _caches["case"]:
            _caches["case"][key] = function(*arguments, **named)
        return _caches["case"][key]

    return keeping


def _screening_key(recorded, plan):
    used = [value for name, value in vars(screening).items() if name.isupper()]
    return used, plan.event.time, plan.rules, screening.screening_key(recorded, plan)


def _inversion_key(survey, model, archive, choices, told):
    depths_km = [source.depth_km for source in survey.search.sources] if survey.search else []
    return survey.plan, survey.plan.allowed_depths_km, depths_km, choices, told


def _keep_slow_steps():
    cores.share_cores(os.cpu_count())
    stations.gather = _kept(stations.gather, lambda *given: given)
    coverage.screen = _kept(coverage.screen, _screening_key)
    invert = solving._invert
    solving._invert = _kept(lambda *given: invert(*given).bare, _inversion_key)
    libraries.build_libraries = _kept(libraries.build_libraries, lambda *given: given)


@contextmanager
def changed(values):
    """Give the constants these values, in every module that has imported them."""
    modules = [one for name, one in sys.modules.items() if name.startswith("mtinv.")]
    before = [(m, name, getattr(m, name)) for m in modules for name in values if name in vars(m)]
    for module, name, _ in before:
        setattr(module, name, values[name])
    faults._sensor_rows.cache_clear()
    try:
        yield
    finally:
        for module, name, value in before:
            setattr(module, name, value)


def solve(name, variant, changes):
    """One run in this process, with these words changed."""
    case = corpus.read_case(name)
    words = [*shlex.split(case["arguments"]), *(f"{k}={v}" for k, v in changes.items())]
    arguments, start = mtauto.COMMAND.parse(words), time.perf_counter()
    with chdir(corpus.CORPUS / name):
        event, job = mtauto.stated_event(arguments, None), mtauto.job_from(arguments)
        named = {"constraint": job.constraint, "unit": job.unit, "rules": job.rules}
        try:
            found = mtinv.solve(event, job.path, job.respdir, model=job.model, **named)
            document = solution_document(found, trials=False)
        except mtinv.NoSolutionError:
            document = None
    return corpus.Result(name, variant, case, document, time.perf_counter() - start)


def run_case(name, settings, variants, cache):
    """For each setting of the constants, the case's results."""
    path, results = cache / f"{name}.pickle", []
    _caches["case"] = pickle.loads(path.read_bytes()) if path.exists() else {}
    for index, values in enumerate(settings):
        known = dict(_caches["case"])
        with changed(values):
            own = [solve(name, "", {})]
            first = results[0][0] if results else own[0]
            for variant in variants if first.is_scored else ():
                if words := corpus.degraded_words(first, variant, cache / name):
                    own.append(solve(name, variant, words))
        results.append(own)
        if index:
            _caches["case"] = known
        elif len(known) < len(_caches["case"]):
            path.write_bytes(pickle.dumps(_caches["case"]))
    return results


def _left_out(result):
    return {one["id"] for one in (result.solution or {}).get("stations", ()) if not one["used"]}


def comparison(before, after):
    """One line on how the results differ."""
    pairs = list(zip(before, after, strict=True))
    solved = [(a, b) for a, b in pairs if a.solution and b.solution]
    turns = [a.tensor.kagan_angle(b.tensor) for a, b in solved]
    errors = [
        np.mean(
            [min(one.degrees, corpus.CAP_DEGREES) for one in after if one.is_scored and keep(one)]
        )
        for keep in (
            lambda r: r.name not in corpus.HARD,
            lambda r: r.name in corpus.HARD,
            lambda r: r.is_aside,
        )
    ]
    return (
        f"{errors[0]:9.1f}{errors[1]:6.1f}{errors[2]:6.1f}{np.mean(turns):7.1f}{max(turns):6.0f}"
        f"{sum(bool(a.solution) != bool(b.solution) for a, b in pairs):7d}"
        f"{sum(a.solution['grade'] != b.solution['grade'] for a, b in solved):7d}"
        f"{sum(len(_left_out(a) ^ _left_out(b)) for a, b in solved):9d}"
    )


def _setting(word):
    """NAME for its neutral value, or NAME=VALUE; several are joined by commas."""
    pairs = (part.partition("=") for part in word.split(","))
    return {
        name: type(getattr(constants, name))(value) if value else NEUTRAL[name]
        for name, _, value in pairs
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("numbers", nargs="*", default=list(NEUTRAL))
    parser.add_argument("--variants", nargs="*", default=[])
    parser.add_argument("--cases", nargs="*", default=[""], help="the start of their names")
    parser.add_argument("--cache", type=Path, default=Path(tempfile.gettempdir(), "mtinv-ablation"))
    parser.add_argument("--results", type=Path, help="a file in which to pickle every result")
    args = parser.parse_args()
    args.cache.mkdir(exist_ok=True)
    settings = [{}, *map(_setting, args.numbers)]
    work = partial(run_case, settings=settings, variants=args.variants, cache=args.cache)
    with ProcessPoolExecutor(initializer=_keep_slow_steps) as pool:
        cases = list(pool.map(work, corpus.case_names(args.cases)))
    runs = [[one for case in cases for one in case[index]] for index in range(len(settings))]
    if args.results:
        args.results.write_bytes(pickle.dumps(runs))
    print(f"{'':<40}{'mean angle':>21}{'turned by':>13}{'changes in':>23}")
    print(f"{'':<40} ordinary  hard aside   mean  most solved grades stations")
    for values, results in zip(settings, runs, strict=True):
        label = ", ".join(f"{name} = {value:g}" for name, value in values.items()) or "as it is"
        print(f"{label:<40}{comparison(runs[0], results)}")


if __name__ == "__main__":
    main()
