"""The `write_flexwin_shift_weight` command."""

from dataclasses import replace

from mtinv.cli.common.parser import Arguments, Command, Flag, Option, warn
from mtinv.cli.common.script_words import three_numbers
from mtinv.core.errors import UsageError
from mtinv.formats.base.files import write_text
from mtinv.formats.base.text import parse_number
from mtinv.formats.cmt3d.windows_file import format_windows, read_windows

COMMAND = Command(
    "write_flexwin_shift_weight",
    "add time shifts and weights to a windows file",
    "Rewrite each window as its start, end, time shift and weight, for inversions with "
    "read_weight. The weight is c * F * cc^r / n^a, where F grows with distance and n is 1 plus "
    "the number of pairs in the same 36 degrees of azimuth. It is not normalised.",
    (
        Option("data_prefix", "TEXT", "the data folders' prefix", required=True, aliases=("-D",)),
        Option(
            "measure_prefix",
            "TEXT",
            "what takes its place in the name of flexwin's folder",
            required=True,
            aliases=("-s",),
        ),
        Option(
            "components",
            "Z/R/T",
            "c, 1/1/1 if not given; INVERSION.PAR has the order Z, T, R",
            three_numbers,
            (1.0, 1.0, 1.0),
            aliases=("-c",),
        ),
        Option(
            "distance",
            "BODY/RAYLEIGH/LOVE",
            "the exponent e in F = (sin(arc) / sin(60 degrees))^e, 0/0/0 if not given",
            three_numbers,
            (0.0, 0.0, 0.0),
            aliases=("-d",),
        ),
        Flag("regional", "F = (distance / 100 km)^e, as in the inversions", aliases=("-C",)),
        Option("azimuth", "A", "the exponent a", parse_number, 0.0, aliases=("-a",)),
        Option("correlation", "R", "the exponent r", parse_number, 0.0, aliases=("-r",)),
        Flag("tshift", "write FLEXWIN's time shifts, and not zeros", aliases=("-t",)),
        Option(
            "adjoint",
            "FOLDER",
            "add a line FOLDER/STA.NET.CHA.adj.sac to each pair, for adjoint codes; the "
            "inversions cannot read such a file",
            aliases=("-o",),
        ),
    ),
    {
        "FILES": """\
INFILE comes from write_flexwin_out. The headers az, dist and gcarc of each record give its path; if
one is missing, the coordinates do. cc and the time shift come from STA.NET.CHA.win.qual: with
-D data -s MEASURE, those of data_6_30 are in MEASURE_6_30.

With -C the first of several windows on Z or R holds body waves. Without it, a window does if it
ends before a wave of 3.1 km/s arrives (4.1 km/s on T).""",
        "EXAMPLE": """\
    write_flexwin_shift_weight -C -c 2/2/1 -d 1.15/0.55/0.78 -a 0.2 -r 2 -t \\
        -D data -s MEASURE windows weighted_windows""",
    },
    operands="INFILE OUTFILE",
)


@COMMAND.entry_point
def main(args: Arguments) -> None:
    from mtinv.windowed.common.weights import Weighting
    from mtinv.windowed.prepare.window_weights import measured_pair, weighted_pairs

    if len(args.operands) != 2:
        raise UsageError("expected the windows file, and the file to write", "Name both.")
    if min(args.components) < 0:
        raise UsageError("a component's weight is negative", "Give 0 or more.")
    source, target = args.operands
    z, r, t = args.components
    weighting = Weighting(z, t, r, args.azimuth, *args.distance)
    found = [measured_pair(p, args.data_prefix, args.measure_prefix) for p in read_windows(source)]
    pairs = weighted_pairs(found, weighting, args.correlation, args.regional, args.tshift)
    if args.adjoint is not None:
        pairs = [
            replace(pair, synthetic_path=f"{pair.synthetic_path}\n{args.adjoint}/{m.name}.adj.sac")
            for pair, m in zip(pairs, found, strict=True)
        ]
    write_text(target, format_windows(pairs))
    print(f"{target}: {sum(len(pair.windows) for pair in pairs)} windows on {len(pairs)} pairs")
    if any(args.distance) and not args.regional and all(pair.arc < 10 for pair in found):
        warn("the global distance weights were used, though every path is regional; see -C")
