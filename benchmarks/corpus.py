"""mtauto on the real events of ../shared/corpus, as they are and degraded, against references.

    python benchmarks/corpus.py                     every case, and every earthquake degraded, with
                                                    a wrong magnitude and with a neighbour's origin
    python benchmarks/corpus.py --plain byron samos only these, and not degraded
    python benchmarks/corpus.py --plain --centroid  also mtcentroid, with each kind of window
    python benchmarks/corpus.py --package OLD       the mtinv of another checkout

The scores are those of the corpus's README. Each degradation is seeded by the event's name.
"""

import argparse
import json
import math
import random
import shlex
import shutil
import subprocess
import sys
import tempfile
import time
import zlib
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np
from timing import command_of

from mtinv import MomentTensor
from mtinv.core.cores import available_cores
from mtinv.core.geometry import destination, geodesic

ROOT = Path(__file__).resolve().parents[1]
CORPUS = ROOT.parent / "shared" / "corpus"
DEGRADATIONS = ("3 stations", "epicentre", "time", "model")
MAGNITUDES = ("mag -0.3", "mag -0.2", "mag +0.2", "mag +0.3")
NEIGHBOUR = "neighbour"
WINDOWS = ("whole", "phases", "flexwin")
# The large, near or sparse cases, which the corpus's README names. They are scored apart.
HARD = ("alaska-20100925", "alsdorf-2002", "aomori-2018", "collelongo-2019", "crete-2019")
HARD += ("hualien-2018", "laverne-2018", "mesetas-2019a", "puebla-2017")
UNSOLVED_DEGREES, CAP_DEGREES = 120.0, 60.0
# What the reference's own error adds to an interval, in quadrature.
REFERENCE_ERROR = {"kagan_angle": 10.0, "mw": 0.1, "depth_km": 5.0}


@dataclass(frozen=True)
class Result:
    """One run. `case` is its event.json, and `solution` its solution.json, if it has one."""

    name: str
    variant: str
    case: dict[str, Any]
    solution: dict[str, Any] | None
    seconds: float

    @property
    def reference(self) -> MomentTensor | None:
        given = self.case["reference"]
        if "tensor_rtp_dyne_cm" in given:
            return MomentTensor.from_use(given["tensor_rtp_dyne_cm"])
        return MomentTensor.from_plane(*given["plane"]) if "plane" in given else None

    @property
    def tensor(self) -> MomentTensor:
        return MomentTensor(self.solution["tensor_dyne_cm"].values())

    @property
    def is_scored(self) -> bool:
        """Whether it is an earthquake with a published mechanism."""
        return self.case["expect"] == "earthquake" and self.reference is not None

    @property
    def is_aside(self) -> bool:
        """Whether it is in the third of the cases on which an idea is confirmed, and not chosen."""
        return zlib.crc32(self.name.encode()) % 3 == 0

    @property
    def degrees(self) -> float:
        """The Kagan angle to the reference; NaN if there is none."""
        if self.reference is None:
            return math.nan
        if self.solution is None:
            return UNSOLVED_DEGREES
        return self.tensor.kagan_angle(self.reference)

    @property
    def held(self) -> dict[str, bool]:
        """For each published value, whether the solution's interval holds it."""
        if self.solution is None:
            return {}
        published = self.case["reference"] | (
            {"kagan_angle": self.degrees} if self.reference else {}
        )
        found = {}
        for key in (key for key in REFERENCE_ERROR if key in published):
            value, (low, high) = self.solution.get(key, 0.0), self.solution["uncertainty"][key]
            reach = high - value if published[key] > value else value - low
            found[key] = abs(published[key] - value) <= math.hypot(reach, REFERENCE_ERROR[key])
        return found

    @property
    def is_confident(self) -> bool:
        return self.solution is not None and self.solution["grade"] in "AB"

    def row(self) -> str:
        head, found = f"{self.name:<24}{self.variant:<11}", self.solution
        if found is None:
            return f"{head}no solution ({self.case['expect']}){self.seconds:8.1f} s"
        published, event = self.case["reference"], found["event"]
        places = [each[key] for each in (event, found) for key in ("latitude", "longitude")]
        used = {station["id"] for station in found["stations"] if station["used"]}
        low_km, high_km = found["uncertainty"]["depth_km"]
        missed = " ".join(key.partition("_")[0] for key, held in self.held.items() if not held)
        return (
            f"{head}{self.degrees:4.0f}{found['uncertainty']['kagan_angle'][1]:4.0f}"
            f"{found['mw']:6.2f}{published.get('mw', math.nan):5.2f}"
            f"{found['depth_km']:5.0f} {f'{low_km:.0f}-{high_km:.0f}':<7}"
            f"{published.get('depth_km', math.nan):3.0f}{100 * found['k']:+5.0f}"
            f"{found['ts0_s']:+6.1f}{geodesic(*places).distance_km:4.0f}"
            f"{found['variance_reduction']:4.0f}{len(used):4d}  {found['grade']}"
            f"{self.seconds:6.1f}  {missed}"
        ).replace("nan", "  -")


HEADER = f"{'':<35}   K 90%    Mw  ref   km 90 %   ref  ISO   ts0 off  VR sta  grade s  not held"


def read_case(name: str) -> dict[str, Any]:
    return json.loads((CORPUS / name / "event.json").read_text())


def case_names(starts: list[str]) -> list[str]:
    """The cases whose names start with one of these; all of them if there is none."""
    names = sorted(path.parent.name for path in CORPUS.glob("*/event.json"))
    return [name for name in names if name.startswith(tuple(starts) or "")]


def degraded_words(plain: Result, variant: str, out: Path) -> dict[str, str] | None:
    """The words that degrade an earthquake, or None if it cannot be degraded in this way."""
    words = dict(word.split("=") for word in shlex.split(plain.case["arguments"]))
    draw = random.Random(zlib.crc32(f"{plain.name} {variant}".encode()))
    if variant == "epicentre":
        place = destination(float(words["evla"]), float(words["evlo"]), draw.uniform(0, 360), 10)
        return {"evla": f"{place[0]:.4f}", "evlo": f"{place[1]:.4f}"}
    if variant == "time":
        moved = datetime.fromisoformat(words["ot"]) + timedelta(seconds=draw.uniform(-20, 20))
        return {"ot": moved.isoformat()}
    if variant in MAGNITUDES:
        return {"mag": f"{float(words['mag']) + float(variant.split()[1]):.1f}"}
    if variant == NEIGHBOUR:
        off = timedelta(seconds=draw.choice((-1, 1)) * draw.uniform(12, 20))
        moved = datetime.fromisoformat(words["ot"]) + off
        return {"ot": moved.isoformat(), "mag": f"{float(words['mag']) - 0.6:.1f}"}
    if variant == "model":
        return {"velmod": "gil7" if words.get("velmod") == "wus" else "wus"}
    stations = plain.solution["stations"] if plain.solution else []
    names = {station["id"].rpartition(".")[0]: station["used"] for station in stations}
    used = sorted((name for name in names if names[name]), key=lambda s: zlib.crc32(s.encode()))
    if len(used) <= 3:
        return None
    rules = out.with_suffix(".toml")
    rules.write_text(f"exclude = {json.dumps([name for name in names if name not in used[:3]])}")
    return {"rules": str(rules)}


def run(package: Path, name: str, variant: str, out: Path, changes: dict[str, str]) -> Result:
    """Run mtauto as a process of its own in the event's folder, or mtcentroid in `out`."""
    case = read_case(name)
    command, home = ("mtcentroid", out) if variant in WINDOWS else ("mtauto", CORPUS / name)
    starter, env = command_of(package, command)
    words = [*shlex.split(case["arguments"]), *(f"{k}={v}" for k, v in changes.items())]
    words += [f"out={out}", "noreport"]
    if variant in WINDOWS:
        words = ["par=mtinv.par", f"windows={variant}"]
    start = time.perf_counter()
    ended = subprocess.run(
        [*starter, *words],
        cwd=home,
        env=env,
        capture_output=True,
        text=True,
        check=False,
    )
    if ended.returncode not in (0, 3):
        print(f"{name} {variant} failed: {ended.stderr}", file=sys.stderr)
    solution = None if ended.returncode else json.loads((out / "solution.json").read_text())
    result = Result(name, variant, case, solution, time.perf_counter() - start)
    print(result.row(), flush=True)
    return result


def run_case(package: Path, name: str, variants: tuple[str, ...], folder: Path) -> list[Result]:
    results = [run(package, name, "", folder / name, {})]
    for variant in variants if results[0].is_scored else ():
        out = folder / f"{name}-{variant.replace(' ', '-')}"
        if variant in WINDOWS:
            results.append(run(package, name, variant, shutil.copytree(folder / name, out), {}))
        elif changes := degraded_words(results[0], variant, out):
            results.append(run(package, name, variant, out, changes))
    return results


def _share(flags: list[bool]) -> str:
    return f"{sum(flags)} of {len(flags)} ({100 * sum(flags) / max(len(flags), 1):.0f} %)"


def print_scores(title: str, results: list[Result]) -> None:
    """The scores of some runs of earthquakes."""
    solved = [result for result in results if result.solution]
    if not solved:
        return
    degrees = np.array([result.degrees for result in results])
    stated = [r.solution["uncertainty"]["kagan_angle"][1] for r in solved if r.solution]
    ranks = [np.argsort(np.argsort(x)) for x in (stated, [result.degrees for result in solved])]
    print(f"\n{title}: {len(solved)} of {len(results)} solved")
    print(f"  within 25°               {_share(list(degrees <= 25))}")
    print(f"  mean angle, capped       {np.minimum(degrees, CAP_DEGREES).mean():.1f}°")
    print(f"  median angle             {np.median(degrees):.1f}°, stated {np.median(stated):.1f}°")
    if len(solved) > 2:
        print(f"  stated ranks with true   {np.corrcoef(ranks)[0, 1]:.2f}")
    print(f"  intervals that hold      {_share([h for r in solved for h in r.held.values()])}")
    for key in REFERENCE_ERROR:
        print(f"    {key:<23}{_share([r.held[key] for r in solved if key in r.held])}")
    print(
        f"  A or B, over 30° off     {_share([r.degrees > 30 for r in solved if r.is_confident])}"
    )


def print_centroids(kind: str, scored: list[Result]) -> None:
    """The scores of mtcentroid with one kind of window, beside those of its starts."""
    starts = {result.name: result for result in scored if not result.variant}
    runs = [(starts[result.name], result) for result in scored if result.variant == kind]
    pairs = [pair for pair in runs if pair[1].solution]
    lost = [
        f"{a.name} (VR {a.solution['variance_reduction']:.0f})"
        for a, b in runs
        if a.solution and not b.solution
    ]
    print(f"\nmtcentroid windows={kind}: {len(pairs)} of {len(runs)} solved", *lost)
    for title, side in zip(("mtauto", "mtcentroid"), zip(*pairs, strict=True), strict=False):
        errors_km = [
            abs(r.solution["depth_km"] - r.case["reference"]["depth_km"])
            for r in side
            if "depth_km" in r.case["reference"]
        ]
        angle = np.mean([r.degrees for r in side])
        print(f"  {title:<12}mean angle {angle:.1f}°, mean depth error {np.mean(errors_km):.2f} km")
    print(f"  at most {max((b.degrees - a.degrees for a, b in pairs), default=0):.0f}° further off")


def print_first_guesses(scored: list[Result]) -> None:
    """How far a wrong magnitude moves a mechanism, and what becomes of a neighbour's origin."""
    plain = {result.name: result for result in scored if not result.variant and result.solution}
    moves = [
        plain[r.name].tensor.kagan_angle(r.tensor) if r.solution else UNSOLVED_DEGREES
        for r in scored
        if r.variant in MAGNITUDES and r.name in plain
    ]
    if moves:
        print(f"\nMagnitude off by up to 0.3: the largest move is {max(moves):.0f}°")
        print(f"  under 5°                 {_share([move < 5 for move in moves])}")
        neighbours = [result.is_confident for result in scored if result.variant == NEIGHBOUR]
        print(f"A neighbour's origin, at grade A or B: {_share(neighbours)}")
    codes = ({one["code"] for one in r.solution["warning_codes"]} for r in plain.values())
    print(f"Sound origins that are doubted: {_share(['origin_time' in own for own in codes])}")


def print_others(results: list[Result]) -> None:
    """The scores of the cases that are no earthquakes with a mechanism."""
    signs = {"explosion": 1, "collapse": -1}
    right = [
        r.solution is not None and r.solution["k"] * signs[r.case["expect"]] > 0
        for r in results
        if r.case["expect"] in signs
    ]
    print(f"\nExplosions and collapses with the right sign: {_share(right)}")
    hard = [r for r in results if r.case["expect"] == "refusal or right"]
    print(f"Refused or within 30°: {_share([not r.solution or r.degrees <= 30 for r in hard])}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("names", nargs="*", help="the start of the cases' names (default: all)")
    parser.add_argument("--plain", action="store_true", help="leave out the degraded runs")
    parser.add_argument("--centroid", action="store_true", help="also run mtcentroid")
    parser.add_argument("--package", type=Path, default=ROOT, help="the checkout to run")
    parser.add_argument("--keep", type=Path, help="a folder in which the results stay")
    parser.add_argument("--workers", type=int, default=available_cores())
    args = parser.parse_args()
    if not CORPUS.is_dir():
        sys.exit(f"The events are not in {CORPUS}.")
    names = case_names(args.names)
    variants = () if args.plain else DEGRADATIONS
    guesses = () if args.plain else (*MAGNITUDES, NEIGHBOUR)
    kinds = WINDOWS if args.centroid else ()
    print(HEADER)
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor(args.workers) as pool:
        folder = (args.keep or Path(scratch)).resolve()
        folder.mkdir(parents=True, exist_ok=True)
        cases = pool.map(
            lambda name: run_case(args.package.resolve(), name, variants + guesses + kinds, folder),
            names,
        )
        results = [result for case in cases for result in case]
    scored = [result for result in results if result.is_scored]
    for group, is_hard in (("Ordinary", False), ("Hard", True)):
        own = [result for result in scored if (result.name in HARD) == is_hard]
        print_scores(f"{group} earthquakes as they are", [r for r in own if not r.variant])
        for variant in variants:
            print_scores(
                f"{group}, degraded by {variant}", [r for r in own if r.variant == variant]
            )
        print_scores(f"{group}, all degraded runs", [r for r in own if r.variant in variants])
    print_others([result for result in results if not result.variant])
    print_first_guesses(scored)
    for kind in kinds:
        print_centroids(kind, scored)


if __name__ == "__main__":
    main()
