"""What the inversion commands print of a solution."""

from pathlib import Path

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
