"""`mtreview`: an event or a catalogue in the browser, inverted again at each change."""

import threading
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from mtinv.cli.classic import mtinv, sacdata2inv
from mtinv.cli.common.parser import Arguments, Command, Flag, Option, within
from mtinv.core.errors import UsageError
from mtinv.formats.base.text import parse_integer

if TYPE_CHECKING:
    from mtinv.app.session import Inversion
    from mtinv.jobs.stored_problem import RecordPaths

# mtinv's words that the page sets, or that do not suit a reviewed solution.
_SET_ANEW = ("mtdegfree", "dc", "fixz", "fwd", "AutoAuth", "sqlite", "plot", "gmtmap", "gmt5")

COMMAND = Command(
    "mtreview",
    "review an event or a catalogue in the browser",
    "Shows an event's folder, from mtauto or from the four commands, and inverts again as "
    "stations, components, shifts, weights, band, model, constraint or depth are changed. Given "
    "a catalogue's database, it opens on a list and a map. Nothing is written until Save. It "
    "listens on 127.0.0.1 only, and needs the token in the address that it prints. Ctrl-C ends "
    "it.",
    (
        Flag("browser", "open the address in the browser", default=True),
        Option(
            "port",
            "N",
            "the port (default: that of the last review of this folder or database, or a free one)",
            within(0, 65535, parse_integer),
        ),
    ),
    {
        "FILES": """\
Save adds a solution to the event's history, in solutions/N, and shows it at the top of the folder:
the usual outputs, and mtinv.par and run.sh, whose commands give the same result. It is catalogued
as manual. Given FOLDER/solutions/N or FOLDER/earlier-N, the review starts from that solution.
The port and the token are kept in $XDG_STATE_HOME/mtinv/review (~/.local/state/mtinv/review),
for you alone to read, so that an open page outlasts a restart.""",
        "EXAMPLE": """\
    mtreview byron
    mtreview byron/solutions/1
    mtreview mtinv.sqlite nobrowser port=8765""",
    },
    operands="FOLDER|DATABASE",
)


def _inversion(words: Sequence[str], folder: Path) -> "Inversion":
    from mtinv.app.session import Inversion

    args = mtinv.COMMAND.parse(words)
    kept = args.retyped([word for word in mtinv.COMMAND.words if word.name not in _SET_ANEW])
    return Inversion(args.par, mtinv.inversion_options(args, folder), kept)


def _records(words: Sequence[str]) -> "RecordPaths":
    from mtinv.jobs.stored_problem import RecordPaths

    args = sacdata2inv.COMMAND.parse(words)
    return RecordPaths(args.path, args.respdir, args.unit)


@COMMAND.entry_point
def main(args: Arguments) -> None:
    import webbrowser

    from mtinv.app.server import Review, serve
    from mtinv.app.session import Readers

    if len(args.operands) != 1:
        raise UsageError("it takes one folder or database", "Write: mtreview FOLDER")

    def ready(address: str) -> None:
        print(f"{address}\nCtrl-C ends the review.", flush=True)
        if args.browser:  # a text browser would otherwise wait for a server that has not started
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()

    review = Review(Path(args.operands[0]), Readers(_inversion, _records))
    with suppress(KeyboardInterrupt):
        serve(review, args.port, ready)
