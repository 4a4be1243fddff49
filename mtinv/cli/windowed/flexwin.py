"""The `flexwin` command."""

import sys
from typing import TYPE_CHECKING

from mtinv.cli.common.parser import Arguments, Command, Flag, Option, choice, warn
from mtinv.core.errors import MtinvError, UsageError
from mtinv.formats.base.text import MAX_TEXT_BYTES, decode, read_lines, split_lines
from mtinv.formats.cmt3d.flexwin_par import ListedPair, parse_pair_list, read_par_file

if TYPE_CHECKING:
    from mtinv.windowed.flexwin.select import Selection

COMMAND = Command(
    "flexwin",
    "select the time windows in which data and synthetics agree",
    "Select the time windows in which each record resembles its synthetic, by the method of "
    "FLEXWIN. The list of pairs comes on standard input, and the settings from PAR_FILE. A pair "
    "that cannot be used is named and skipped, and the exit status is then 1.",
    (
        Option("par", "FILE", "the settings", default="PAR_FILE"),
        Option("list", "FILE", "the list of pairs, in place of standard input"),
        Option(
            "profile",
            "NAME",
            "how the limits vary with time: global, or socal for Southern California and other "
            "regional distances",
            choice("global", "socal"),
            "global",
        ),
        Flag("after_noise", "reject windows that start in the noise before the first arrival"),
    ),
    {
        "FILES": """\
The list holds the number of pairs, and then three lines for each: the record, the synthetic and
the prefix of the output files. Both are SAC files with the same sampling, timed from the origin.
The record's header needs evla, evlo, evdp (km), stla and stlo.

PAR_FILE has a line KEY = value for each of these, in any order; # starts a comment.

    DEBUG MAKE_SEISMO_PLOTS MAKE_WINDOW_FILES BODY_WAVE_ONLY RUN_BANDPASS
    WIN_MIN_PERIOD WIN_MAX_PERIOD STALTA_BASE TSHIFT_BASE TSHIFT_REFERENCE
    DLNA_BASE DLNA_REFERENCE CC_BASE DATA_QUALITY SNR_INTEGRATE_BASE SNR_MAX_BASE
    WINDOW_S2N_BASE C_0 C_1 C_2 C_3a C_3b C_4a C_4b
    WEIGHT_SPACE_COVERAGE WEIGHT_AVERAGE_CC WEIGHT_N_WINDOWS

MAKE_WINDOW_FILES writes PREFIX.mt_input, for write_flexwin_out. It names the files of the list, so
filter those first and leave RUN_BANDPASS off before an inversion. MAKE_SEISMO_PLOTS writes
PREFIX.win, .win.qual, .phases, .info, .obs, .syn, .env.obs, .env.syn and .stalta, for plot_flexwin
and write_flexwin_shift_weight.""",
        "EXAMPLE": "    flexwin profile=socal < INPUT_flexwin_6_30 > OUTPUT_flexwin_6_30",
    },
    runs_bare=True,
)


def _listed_pairs(path: str | None) -> list[ListedPair]:
    if path is not None:
        return parse_pair_list(read_lines(path), path)
    if sys.stdin is None or sys.stdin.isatty():
        raise UsageError("no list of pairs", "Run flexwin < LIST, or give list=LIST.")
    text = decode(sys.stdin.buffer.read(MAX_TEXT_BYTES))
    if "\0" in text:
        raise MtinvError("is not text", "Give the list of pairs.", "standard input")
    return parse_pair_list(split_lines(text, "standard input"), "standard input")


def _describe(listed: ListedPair, found: "Selection", debug: bool) -> None:
    print(f"{listed.prefix}: {found.reason or f'{len(found.windows)} window(s)'}")
    for test, count in found.counts.items() if debug else ():
        print(f"  {count:6} candidates pass the {test} test")
    for pick in found.windows:
        print(
            f"  {pick.start_s:10.3f} to {pick.end_s:10.3f} s  cc {pick.cc:5.3f}  "
            f"time shift {pick.lag_s:7.2f} s  dlnA {pick.dlna:6.3f}"
        )
    for warning in found.warnings:
        warn(f"{listed.data_path} {warning}")


@COMMAND.entry_point
def main(args: Arguments) -> int:
    from mtinv.windowed.flexwin import files

    settings = read_par_file(args.par)
    pairs = _listed_pairs(args.list)
    if settings.body_wave_only and args.profile == "global":
        warn("BODY_WAVE_ONLY acts only with profile=socal")
    counts = []
    for listed in pairs:
        try:
            pair = files.load_pair(listed)
            found = files.select(pair, settings, args.profile, args.after_noise)
            files.write_outputs(pair, found, settings)
        except MtinvError as error:
            print(f"flexwin: skipped {listed.prefix}: {error}", file=sys.stderr)
            if settings.make_window_files:
                files.forget_windows(listed)
            continue
        _describe(listed, found, settings.debug)
        counts.append((len(found.windows), pair.path.distance_km))
    windows = [count for count, _ in counts if count]
    print(f"{sum(windows)} window(s) on {len(windows)} of {len(pairs)} pair(s)")
    if "profile" not in args.given and counts and max(km for _, km in counts) < 1000:
        warn("the global limits were used, though every path is regional; see profile=socal")
    return int(len(counts) < len(pairs))
