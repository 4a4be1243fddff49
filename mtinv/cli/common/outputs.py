"""What the inversion commands do with a solution: write its files, and print it."""

from dataclasses import replace
from pathlib import Path

from mtinv.cli.common.parser import Arguments
from mtinv.core.errors import MtinvError
from mtinv.core.parameters import Event
from mtinv.inversion.solution import Solution
from mtinv.report.text.summary import summary


def announce(solution: Solution, plot: bool) -> None:
    """Print the summary. Do this last, so that a closed pipe cannot stop a file being written."""
    print(summary(solution))
    page = Path("report.html")
    if plot:
        print(f"\nThe report is {page}.")
    elif page.exists():
        print(f"\n{page} shows an earlier run; the word plot renews it.")


def labelled(event: Event, event_id: str | None) -> Event:
    """The event with the user's id; MTINV's scripts pass -1 for none."""
    return event if event_id in (None, "", "-1") else replace(event, id=str(event_id))


def refuse_servers(args: Arguments) -> None:
    """Database servers are reached through the exports."""
    for name in ("mysql", "oracle"):
        if args.values.get(name):
            remedy = "Use sqlite, and load the CSV or QuakeML that mtcatalog exports."
            raise MtinvError(f"{name} is not supported", remedy)
