"""How mtauto fares: faults planted in Byron, synthetic events, and noise alone.

python benchmarks/automatic.py [byron] [synthetic] [noise] [--events N] [--verbose]
"""

import argparse
import contextlib
import io
import sys
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT / "tests" / "support"))

from auto_support import (  # noqa: E402
    FAULTS,
    accused,
    byron_with_fault,
    degrees_from,
    read_solution,
    real_events,
    synthetic_event,
)

from mtinv.cli.routine import mtauto  # noqa: E402

EVENTS = ROOT.parent / "shared" / "events"
BYRON_FAULTS = ("reversed", "z_reversed", "rotated", "gain", "clipped", "mouse")


def solve(words: list[str], folder: Path) -> dict | None:
    """The solution, or None if mtauto says that there is none."""
    told = io.StringIO()
    with contextlib.redirect_stdout(told), contextlib.redirect_stderr(told):
        status = mtauto.main([*words, "noreport", f"out={folder / 'out'}"])
    if status not in (0, 3):
        raise RuntimeError(told.getvalue())
    return read_solution(folder / "out") if status == 0 else None


def byron(folder: Path, args: argparse.Namespace) -> None:
    """Each fault at each station that the clean run uses."""
    words = real_events(EVENTS)["Byron"][0]
    clean = solve(words, folder)
    used = [station["id"].split(".")[1] for station in clean["stations"] if station["used"]]
    for fault in BYRON_FAULTS:
        change, name = FAULTS[fault]
        named, wronged, moves = 0, 0, []
        for station in used:
            own = folder / f"{fault}-{station}"
            path = byron_with_fault(EVENTS / "byron-2019", own / "records", station, change)
            found = solve([*words, f"path={path}"], own)
            reasons = accused(found)
            named += name in reasons.get(station, "")
            wronged += len(set(reasons) & set(used) - {station})
            moves.append(degrees_from(found, clean))
            if args.verbose:
                band = found["settings"]["mtauto"]["bands_hz"][-1]
                print(f"    {station} {moves[-1]:.1f}° {found['depth_km']} km {band} {reasons}")
        print(
            f"{fault}: named at {named} of {len(used)} stations; the mechanism moves by at most "
            f"{max(moves):.1f}°; {wronged} of {len(used) * (len(used) - 1)} clean ones accused"
        )


def synthetic(folder: Path, args: argparse.Namespace) -> None:
    """Mw 3.5 to 7, 2 to 100 km, 3 to 60 stations; every second event has one faulty station."""
    errors, held, grades, tally = [], [], [], Counter()
    for seed in range(args.first, args.first + args.events):
        random = np.random.default_rng([seed, 1])
        mw, depth_km = round(random.uniform(3.5, 7), 1), round(2 * 50 ** random.random(), 1)
        depth_km = max(depth_km, 4 * (mw - 5))
        count = int(random.choice([3, 4, 5, 6, 8, 8, 12, 12, 20, 60], p=[0.108] * 9 + [0.028]))
        errs = {"spread": random.uniform(0.02, 0.06), "noise_db": random.uniform(0, 15)}
        event = synthetic_event(seed, mw, depth_km, count, late_s=random.normal(0, 1.5), **errs)
        fault = list(FAULTS)[seed // 2 % len(FAULTS)] if seed % 2 else None
        if fault:
            event = event.planted(0, FAULTS[fault][0])
        stated_km = 10 if random.random() < 0.3 else round(abs(random.normal(depth_km, 4)), 1)
        stated = {"mag": round(mw + random.normal(0, 0.35), 1), "evdp": stated_km}
        with tempfile.TemporaryDirectory(dir=folder) as own:
            found = solve(event.words(event.write(Path(own, "records")), **stated), Path(own))
        told = f"    {seed}: Mw {mw}, {depth_km:g} km, {count} stations, {stated}, {fault}:"
        if found is None:
            print(told, "no solution")
            continue
        reasons, truth = accused(found), event.truth.tensor
        errors.append((degrees_from(found, truth), found["mw"] - mw, found["depth_km"] - depth_km))
        ranges = found["uncertainty"]
        truths = {"kagan_angle": errors[-1][0], "mw": mw, "depth_km": depth_km}
        held.append([ranges[key][0] <= value <= ranges[key][1] for key, value in truths.items()])
        grades.append(found["grade"])
        if fault:
            outcome = "missed" if _station(found, "S00")["used"] else "left out for another reason"
            tally["named" if FAULTS[fault][1] in reasons.get("S00", "") else outcome] += 1
        # The largest events pass the digitiser's range, and are rightly called clipped.
        wronged = [
            s for s, why in reasons.items() if "range" not in why and not (fault and s == "S00")
        ]
        tally.update({"clean": count - bool(fault), "clean accused": len(wronged)})
        if args.verbose:
            used = sum(station["used"] for station in found["stations"])
            fit = f"VR {found['variance_reduction']:.0f} {found['grade']}, {used} used"
            print(
                told,
                np.round(errors[-1], 2),
                fit,
                found["settings"]["mtauto"]["bands_hz"][-1],
                reasons,
            )
    print(f"{len(errors)} of {args.events} solved; {dict(tally)}")
    for name, values in zip(("Kagan angle", "Mw", "depth"), np.abs(errors).T, strict=True):
        median, most, worst = np.percentile(values, [50, 90, 100])
        print(f"error in {name}: median {median:.2f}, 90 % {most:.2f}, worst {worst:.2f}")
    print("90 % intervals that hold the angle, Mw and depth:", np.sum(held, axis=0))
    for grade in sorted(set(grades)):
        own = np.array(errors)[np.array(grades) == grade, 0]
        print(
            f"grade {grade}: {len(own)} events, median {np.median(own):.1f}°, worst "
            f"{own.max():.1f}°"
        )


def _station(solution: dict, code: str) -> dict:
    return next(station for station in solution["stations"] if f".{code}." in station["id"])


def noise(folder: Path, args: argparse.Namespace) -> None:
    """Records that hold a source far too small to be seen."""
    solved, runs = 0, min(args.events, 28)
    for seed in range(runs):
        event = synthetic_event(seed, mw=3.5, count=(3, 6, 12, 30)[seed % 4], noise_db=60)
        with tempfile.TemporaryDirectory(dir=folder) as own:
            words = event.words(event.write(Path(own, "records")), mag=3.5 + seed % 7 / 2)
            solved += solve(words, Path(own)) is not None
    print(f"noise alone gave a solution in {solved} of {runs} runs")


def main() -> None:
    parts = {part.__name__: part for part in (byron, synthetic, noise)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=", ".join(parts))
    parser.add_argument("--events", type=int, default=60)
    parser.add_argument("--first", type=int, default=0, help="the first synthetic event's seed")
    parser.add_argument("--verbose", action="store_true")
    args = parser.parse_args()
    for name in args.parts or parts:
        if name == "byron" and not EVENTS.is_dir():
            print(f"{name}: skipped, since {EVENTS} is not there")
            continue
        with tempfile.TemporaryDirectory() as folder:
            parts[name](Path(folder), args)


if __name__ == "__main__":
    main()
