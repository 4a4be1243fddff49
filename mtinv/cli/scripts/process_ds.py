"""The `process_ds` command, in the words of process_ds.py or of process_data_and_syn.pl."""

import math
import shlex
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from mtinv.cli.common.parser import Arguments, Command, Flag, Option, own_words, positive, warn
from mtinv.cli.common.script_words import folder_word
from mtinv.cli.windowed.mesh_words import METRES
from mtinv.core.errors import MtinvError, UsageError
from mtinv.formats.base.ledger import replace_outputs
from mtinv.formats.base.text import parse_number

if TYPE_CHECKING:
    from mtinv.windowed.prepare.filtering import Filtering
    from mtinv.windowed.prepare.headers import Headers

SCRIPT = "process_ds.csh"
_STAGES = ("stage0", "stage1", "stage2", "stage3")
# Samples in the shortest period beyond which a rate can only be a slip.
_MOST_PER_PERIOD = 2000


def _periods(text: str) -> tuple[float, ...]:
    periods_s = tuple(parse_number(word) for word in text.split("/" if "/" in text else ","))
    if len(periods_s) != 2 or not 1e-3 <= periods_s[0] < periods_s[1] <= 1e4:
        raise MtinvError("is not a shorter and a longer period, from 0.001 to 10000 s")
    if periods_s[1] < 1.01 * periods_s[0]:
        raise MtinvError("is so narrow a band that the filter would ring without end")
    return periods_s


def _two_files(text: str) -> list[str]:
    if len(paths := text.split(",")) != 2 or not all(paths):
        raise MtinvError("is not two files with a comma between them")
    return paths


COMMAND = Command(
    "process_ds",
    "prepare records and synthetics for flexwin and the windowed inversions",
    "Give records, synthetics and derivatives the same headers, time axis, band-pass and rotation, "
    "remove the records' responses, and write the list for flexwin. It takes the words of "
    "process_ds.py or, with -0 to -3, those of process_data_and_syn.pl. The input files are never "
    "changed. A station that cannot be used is named and skipped.",
    (
        Option(
            "data", "DIR,EXT[,CHAN]", "raw records", folder_word, required=True, aliases=("-d",)
        ),
        Option("syn", "DIR,EXT[,CHAN]", "synthetics", folder_word, required=True, aliases=("-s",)),
        Option("headers", "CMT,STATIONS", "fill in headers and picks", _two_files, aliases=("-p",)),
        Flag("merge", "with -p, merge records that are in pieces", aliases=("-m",)),
        Flag("regional", "with -p, pick in Southern California's model", aliases=("-r",)),
        METRES,
        Flag("absolute", "with -p, time SAC synthetics by the dates in their headers"),
        Option("periods", "TMIN,TMAX", "filter to this band, in s", _periods, aliases=("-t",)),
        Flag("derivatives", "with -t, also filter the derivative files", aliases=("-D",)),
        Flag("list", "with -t, write the list for flexwin", aliases=("-w",)),
        Option("measure", "PREFIX", "of flexwin's folder", default="MEASURE", aliases=("-M",)),
        Option("rate", "HZ", "samples per second; 20, or 1 for LH", positive, aliases=("-n",)),
        Option(
            "responses", "PATH", "pole-zero, StationXML or RESP files, if not beside the records"
        ),
        Option("unit", "UNIT", "of records that are ground motion already, such as m or nm/s"),
        Flag("stage0", "headers, picks and resampling; needs -m and -a", aliases=("-0",)),
        Option("cmt", "FILE", "the CMTSOLUTION for -0, where it is written -m FILE"),
        Option("stations", "FILE", "the station file for -0", aliases=("-a",)),
        Flag("stage1", "pad and cut; needs -b", aliases=("-1",)),
        Option(
            "begin", "SECONDS", "for -1: start by this time plus 1 s", parse_number, aliases=("-b",)
        ),
        Flag("stage2", "filter and rotate, derivatives too; needs -t", aliases=("-2",)),
        Flag("stage3", "write the list and run flexwin; needs -t", aliases=("-3",)),
        Flag(
            "execute", f"run the stages; without it they are written to {SCRIPT}", aliases=("-x",)
        ),
    ),
    {
        "FILES": """\
Records are SAC or miniSEED files whose names end in .EXT; they are known by their headers. CHAN is
the start of a channel code, such as BH. Synthetics are displacement in metres, as SAC, miniSEED or
SPECFEM's two-column text, named STA.NET.CHA.EXT or NET.STA.CHA.EXT; EXT may be empty. CHA ends in
Z, and in N and E, Y and X, or R and T. Their time 0 is the centroid time, but miniSEED is timed by
its date. A derivative file has the synthetic's whole name, and then .Mrr, .dep or the like.
STATIONS has the lines: station network latitude longitude elevation burial.

    -p, -0, -1   DIR_PP, which a later -t or -2 reads
    -t 6,30      DIR_6_30
    -w           INPUT_flexwin_6_30, also as INPUT_FLEXWIN_6_30
    -2 -t 6/30   DIR_T006_T030; the records' names gain .d
    -3           flexwin_T006_T030.input, and flexwin's results in flexwin_T006_T030

What an earlier run wrote to an output folder is removed. Your own and edited files stay, and a
station whose names they hold is skipped. -3 uses PAR_FILE if that is for the band, and writes one
if there is none.""",
        "EXAMPLE": """\
    process_ds -d data,sac -s syn, -p CMTSOLUTION,STATIONS -t 6,30 -w -D -r
    process_ds -d data,sac -s syn, -0 -m CMTSOLUTION -a STATIONS -1 -b -26 -2 -t 6/30 -3 -x""",
    },
)

# Each word, and the words of which it needs one.
_NEEDS = {
    **dict.fromkeys(("list", "responses", "unit", "stage2", "stage3"), ("periods",)),
    "stage1": ("begin",),
    "execute": _STAGES,
}
# Words that old command lines carry from run to run; out of place, they only get a warning.
_ACTS_WITH = {
    **dict.fromkeys(("merge", "regional", "metres", "absolute"), ("headers", "stage0")),
    **dict.fromkeys(("cmt", "stations"), ("stage0",)),
    "derivatives": ("periods", "headers"),
    "measure": ("list",),
    "begin": ("stage1",),
    "rate": ("periods", "stage0"),
}
_ACTS_WITH_STAGES = {
    **dict.fromkeys(("responses", "unit"), ("stage2",)),
    "periods": ("stage2", "stage3"),
    "rate": ("stage0", "stage2"),
}


def _check_rate(rate_hz: float, shortest_s: float) -> None:
    from mtinv.windowed.prepare.filtering import HIGHEST_CORNER

    least_hz, most_hz = 1 / (HIGHEST_CORNER * shortest_s), max(_MOST_PER_PERIOD / shortest_s, 200)
    if not least_hz <= rate_hz <= most_hz:
        raise UsageError(
            f"-n {rate_hz:g} does not suit periods from {shortest_s:g} s",
            f"Give {1.01 * least_hz:.3g} to {math.floor(most_hz)} samples per second.",
        )


def _check(args: Arguments, staged: bool) -> None:
    on = {name for name in args.given if args.values[name] is not False}
    spelt = {
        word.name: next((alias for alias in word.aliases if alias[0] == "-"), word.name)
        + "=" * (isinstance(word, Option) and not word.aliases)
        for word in COMMAND.words
    }
    acts_with = _ACTS_WITH | (_ACTS_WITH_STAGES if staged else {})
    for partners in (_NEEDS, acts_with):
        for name in sorted(on & partners.keys()):
            if on.isdisjoint(partners[name]):
                others = " or ".join(spelt[other] for other in partners[name])
                if partners is _NEEDS:
                    raise UsageError(f"{spelt[name]} needs {others}")
                warn(f"{spelt[name]} acts only with {others}")
    if args.stage0 and not (args.cmt and args.stations):
        raise UsageError("-0 needs -m CMTSOLUTION and -a STATIONS")
    if staged and on & {"headers", "list"}:
        raise UsageError("-p and -w do not go with the stages", "Use -0 and -3 in their place.")
    if not (staged or args.headers or args.periods):
        raise UsageError("nothing to do", "Give -p, -t or a stage from -0 to -3.")
    if not 1e-3 <= (args.rate or 1) <= 1e4 or abs(args.begin or 0) > 1e4:
        raise UsageError("-n or -b is out of range", "Give samples per second, and seconds.")
    if args.rate and args.periods:
        _check_rate(args.rate, args.periods[0])
    if Path(args.data.path).resolve() == Path(args.syn.path).resolve() and (
        args.data.ending == args.syn.ending
    ):
        raise UsageError("-d and -s name the same files", "Give them other folders or endings.")


def _headers(args: Arguments, warnings: list[str]) -> "Headers":
    from mtinv.formats.seismic.stations import read_mesh_stations, read_stations
    from mtinv.windowed.prepare.headers import Headers
    from mtinv.windowed.prepare.stages import first_source

    cmt, stations = args.headers or (args.cmt, args.stations)
    source = first_source(cmt, args.metres)
    table = (read_mesh_stations if args.metres else read_stations)(stations)
    warnings += table.warnings
    rate_hz = (args.rate or 20.0) if args.stage0 else None
    regional, merge = args.regional or args.stage0, args.merge or args.stage0
    return Headers(source, table, regional, merge, rate_hz, args.absolute)


def _filtering(args: Arguments, staged: bool, warnings: list[str]) -> "Filtering":
    from mtinv.formats.seismic.responses import read_metadata
    from mtinv.sacdata2inv import check_unit
    from mtinv.windowed.prepare.filtering import Filtering

    unit = None if args.unit is None else check_unit(args.unit)
    place = args.responses or args.data.path
    epochs, faults = read_metadata(place) if args.responses or Path(place).exists() else ([], [])
    warnings += faults
    if args.responses and not epochs:
        raise MtinvError("holds no response", "Give pole-zero, StationXML or RESP files.", place)
    shortest_s, longest_s = args.periods
    derivatives = args.derivatives or staged
    return Filtering(
        shortest_s, longest_s, epochs, unit, derivatives, not staged, args.rate, staged
    )


def _stages(args: Arguments, label: str, staged: bool, warnings: list[str]) -> Iterator[str]:
    from mtinv.windowed.prepare import stages
    from mtinv.windowed.prepare.inputs import beside

    raw = (args.data, args.syn)
    filtered = (beside(args.data, label, "d" if staged else ""), beside(args.syn, label))
    stages.check_apart(raw, (*stages.prepared_folders(raw), *filtered))
    if args.headers or args.stage0:
        yield stages.run_headers(raw, _headers(args, warnings), warnings)
    if args.stage1:
        yield stages.run_cut(raw, args.begin, warnings)
    if args.stage2 or (args.periods and not staged):
        yield stages.run_filter(raw, filtered, _filtering(args, staged, warnings), warnings)
    if args.list:
        paths = [f"INPUT_flexwin_{label}", f"INPUT_FLEXWIN_{label}"]
        yield stages.run_listing(filtered, paths, f"{args.measure}_{label}", "", warnings)
    if args.stage3:
        stem = f"flexwin_{label}"
        yield stages.run_listing(filtered, [f"{stem}.input"], stem, f".{label}", warnings)


def run(args: Arguments) -> int:
    from mtinv.windowed.prepare.stages import par_file_for

    staged = any(args.values[name] for name in _STAGES)
    _check(args, staged)
    if staged and not args.execute:
        text = f"#!/bin/sh\nprocess_ds {shlex.join(args.words)} -x\n"
        replace_outputs({Path(SCRIPT): text.encode(errors="replace")})
        Path(SCRIPT).chmod(0o755)
        print(f"nothing is processed yet: run ./{SCRIPT}, or add -x")
        return 0
    label = "_".join(f"T{s:03g}" if staged else f"{s:g}" for s in args.periods or ())
    warnings: list[str] = []
    try:
        for line in _stages(args, label, staged, warnings):
            print(line)
        par = par_file_for(args.periods, label, warnings) if args.stage3 else ""
    finally:
        warn(*dict.fromkeys(warnings))
    if not args.stage3:
        return 0
    from mtinv.cli.windowed import flexwin

    return flexwin.main([f"par={par}", f"list=flexwin_{label}.input", "profile=socal"])


def main(words: Sequence[str] | None = None) -> int:
    words = own_words() if words is None else words
    # With a stage, -m is the older script's and names the CMTSOLUTION.
    if any(word.lstrip("-") in _STAGES or word in ("-0", "-1", "-2", "-3") for word in words):
        words = ["--cmt" if word == "-m" else word for word in words]
    return COMMAND.main(run, words)
