"""`mtauto`: from an origin, a magnitude and an archive to a solution."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING

from mtinv.cli.common.parser import Arguments, Command, Flag, Option, choice, warn, within
from mtinv.core.errors import NoSolutionError, UsageError
from mtinv.formats.base.text import parse_number, parse_time

if TYPE_CHECKING:
    from mtinv.auto.options import Job
    from mtinv.core.parameters import Event
    from mtinv.inversion.normal import Constraint

CREDENTIALS = Option(
    "credentials", "FILE", "logins for restricted records at fdsn; see man mtfetch"
)
JOB_WORDS: tuple[Option | Flag, ...] = (
    Option("path", "PATH", "the raw records: a folder, an SDS archive, a file, a tar or a zip"),
    Option("respdir", "PATH", "their responses (default: path)"),
    Option(
        "velmod",
        "MODEL",
        "a bundled model such as wus, cus, gil7 or ak135, a file, one in modeldb, or a folder of "
        "CRUST1.0 (default: a bundled one, by the epicentre)",
    ),
    Option("modeldb", "FOLDER", "where the model is"),
    Option("stadb", "PATH", "coordinates that the records and responses lack or have wrong"),
    Option("mtdegfree", "5|6", "a deviatoric or a full tensor", choice("5", "6"), "5"),
    Flag("dc", "constrain the source to a double couple"),
    Option("fixz", "KM", "hold the source at this depth", within(0, 800, parse_number)),
    Option("rules", "FILE", "a TOML file that overrides the automatic choices"),
    Option("unit", "UNIT", "the unit of records that are already ground motion, such as m/s"),
    Flag("invert", "solve; noinvert stops at the parameter files and libraries", default=True),
    Flag("report", "write report.html and its figures", default=True, aliases=("plot",)),
)


# The origin's words, and their fields in `Event`.
_ORIGIN = {
    "ot": "time",
    "evla": "latitude",
    "evlo": "longitude",
    "evdp": "depth_km",
    "mag": "magnitude",
}

_CLEAR_LINE = "\r\x1b[K"

COMMAND = Command(
    "mtauto",
    "find an event's moment tensor with no parameter file",
    "Checks the records, chooses the band, stations and windows, finds stations with bad metadata, "
    "and solves for the tensor, depth, time and station shifts. The exit status is 0 for a "
    "solution, 3 if the data hold none, 1 for bad input and 2 for a wrong command line.",
    (
        Option("ot", "TIME", "the origin time, in UTC", parse_time),
        Option("evla", "DEGREES", "the epicentre's latitude", parse_number),
        Option("evlo", "DEGREES", "the epicentre's longitude", parse_number),
        Option("evdp", "KM", "the depth, as a first guess", parse_number),
        Option("mag", "M", "the magnitude, as a first guess", parse_number),
        Option("event", "FILE", "one event in any format of mtcatalog; those five override it"),
        Option("fdsn", "URL_OR_NAME", "download the event from this data centre, as mtfetch does"),
        CREDENTIALS,
        Option("eventid", "ID", "the event's id at fdsn, in the event file, or for the outputs"),
        *JOB_WORDS,
        Option(
            "polarities",
            "FILE",
            "an analyst's first motions, as QuakeML picks or a table (default: they are picked)",
        ),
        Option("out", "FOLDER", "where everything is written", default="mtauto"),
    ),
    {
        "RULES": """\
The file of rules= holds TOML lines of key = value, all optional:

  band_hz = [0.02, 0.05]      a fixed band
  bands = [[5, 0.01, 0.04], [0, 0.02, 0.08]]
                              or bands by least magnitude
  min_distance_km, max_distance_km, min_depth_km, max_depth_km
  slowest_km_s, duration_s, max_shift_s, shift_penalty
  min_snr, full_scale_counts, min_stations, max_stations
  min_rotation_degrees, min_gain_factor, min_variance_reduction
  use_stated_depth = false    the waveforms alone decide the depth
  search_epicentre = false    the stated epicentre is kept
  exclude = ["BK.CMB", "NC.*"]

docs/operations.md gives the defaults, the checks and the reasons for them.""",
        "FILES": """\
In out it writes solution.json, solution.xml, CMTSOLUTION, solution.psmeca, solution.txt and
report.html, or else no_solution.txt. Beside them are choices.json, mtinv.par, mkgrnlib.par,
library.par, library.stations, library.model, the libraries, and run.sh, whose four commands give
the same result. Edit mtinv.par and run them to carry on by hand. noinvert makes the same choices,
and writes no solution.

Each run is kept in out/solutions/N, and the top of out shows the latest by an analyst, or else the
latest. A file there that you have edited is first moved to earlier-1, earlier-2 and so on.
fdsn keeps its download in out/download.""",
        "EXAMPLE": """\
    mtauto ot=2019-07-16T20:11:01.47 evla=37.8187 evlo=-121.7568 \\
           evdp=12 mag=4.3 path=waveforms respdir=stations \\
           velmod=gil7 out=byron""",
    },
)


def job_from(args: Arguments) -> "Job":
    """The job that `JOB_WORDS` describe."""
    from mtinv.auto.options import Job

    if not args.path:
        raise UsageError("missing path=", "See --help.")
    if args.modeldb and not args.velmod:
        raise UsageError("modeldb needs velmod=", "Name the model in that folder.")
    if args.dc and args.mtdegfree == "6":
        raise UsageError("dc does not go with mtdegfree=6", "Drop one.")
    free: Constraint = "full" if args.mtdegfree == "6" else "deviatoric"
    return Job(
        path=args.path,
        velmod=args.velmod or None,
        respdir=args.respdir,
        modeldb=args.modeldb,
        stadb=args.stadb,
        constraint="double_couple" if args.dc else free,
        depth_km=args.fixz,
        rules=args.rules,
        unit=args.unit,
        invert=args.invert,
        report=args.report,
    )


def stated_event(args: Arguments, base: "Event | None") -> "Event":
    """The origin that is typed, over that of the event file or of `base`."""
    from mtinv.core.parameters import Event
    from mtinv.formats.events.reader import read_event

    typed = {name: args.values[word] for word, name in _ORIGIN.items() if word in args.given}
    typed |= {"id": args.eventid} if args.eventid else {}
    if args.event is not None:
        base = read_event(args.event, args.eventid)
    if base is not None:
        return replace(base, **typed)
    if missing := [f"{word}=" for word in _ORIGIN if word not in args.given]:
        raise UsageError(f"missing {' '.join(missing)}", "Give all five, or event=FILE.")
    return Event(**typed)


def _download(args: Arguments) -> tuple["Event", "Job"]:
    from mtinv.auto.rules import read_rules
    from mtinv.routine.fetch.centres import Access
    from mtinv.routine.fetch.download import fetch_event
    from mtinv.routine.fetch.selection import Selection

    if args.path or args.respdir:
        raise UsageError("fdsn goes with neither path nor respdir", "Drop one.")
    folder = Path(args.out, "download")
    args.values["path"] = str(folder)
    job = job_from(args)
    # A mistake in these should show before the download, not after it.
    _ = job.model
    selection = Selection(rules=read_rules(job.rules))
    wanted = args.eventid if args.eventid and args.event is None else stated_event(args, None)
    fetched = fetch_event(
        Access(args.fdsn, args.credentials),
        wanted,
        folder,
        progress=sys.stderr.isatty(),
        selection=selection,
    )
    warn(*fetched.warnings)
    job = replace(job, path=str(fetched.waveforms), respdir=str(fetched.responses))
    return stated_event(args, fetched.event), job


@contextmanager
def _showing_steps() -> Iterator[None]:
    """On a terminal, keep the current step on one line, which is cleared at the end."""
    import logging

    from mtinv.auto.passes import STEPS

    if not sys.stderr.isatty():
        yield
        return
    handler = logging.StreamHandler()
    handler.terminator = " ..."
    handler.setFormatter(logging.Formatter(f"{_CLEAR_LINE}%(message)s"))
    STEPS.setLevel(logging.INFO)
    STEPS.addHandler(handler)
    try:
        yield
    finally:
        STEPS.removeHandler(handler)
        print(_CLEAR_LINE, end="", file=sys.stderr, flush=True)


@COMMAND.entry_point
def main(args: Arguments) -> None:
    from mtinv.jobs.auto_folder import run_event
    from mtinv.report.text.summary import summary
    from mtinv.report.text.warnings import alerts_and_notes

    args.warn_if_idle({"credentials": ("fdsn",)})
    event, job = _download(args) if args.fdsn else (stated_event(args, None), job_from(args))
    job, out = replace(job, polarities=args.polarities), Path(args.out)
    inputs = [path for path in (args.event, args.polarities) if path]
    try:
        with _showing_steps():
            solution, out, notes = run_event(event, job, out, inputs=inputs)
    except NoSolutionError as error:
        groups = chain(*alerts_and_notes(error.warnings))
        warn(*(text for group in groups for text in group.texts))
        raise
    warn(*notes)
    if solution is None:
        print(f"Wrote {out / 'mtinv.par'} and the libraries. To invert, run sh run.sh in {out}.")
    else:
        print(summary(solution))
        print(f"\nSee {out / ('report.html' if job.report else 'solution.json')}.")
