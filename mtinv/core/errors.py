"""The errors that users see, and the exit status of each."""

from collections.abc import Sequence
from os import PathLike
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mtinv.core.notices import Notice, StationReport


class MtinvError(Exception):
    """A fault in the input or the request, told as `file, line N: cause. Remedy.`"""

    exit_status = 1

    def __init__(
        self,
        cause: str,
        remedy: str = "",
        path: str | PathLike[str] | None = None,
        line: int | None = None,
    ) -> None:
        super().__init__(cause, remedy, path, line)
        self.cause = cause
        self.remedy = remedy
        self.path = path
        self.line = line

    def __str__(self) -> str:
        place = [] if self.path is None else [str(self.path)]
        if self.line is not None:
            place.append(f"line {self.line}")
        text = f"{', '.join(place)}: {self.cause}" if place else self.cause
        return f"{text.rstrip('.')}. {self.remedy}" if self.remedy else text


class UsageError(MtinvError):
    """The command line cannot be understood."""

    exit_status = 2


class NoSolutionError(MtinvError):
    """The input is valid, but no source can honestly be drawn from it.

    From `solve`, `stations` lists every station with its `id`, its `checks`, and the `reason` why
    it was left out, which is empty if it was not. `warnings` are those about files and responses.
    """

    exit_status = 3
    stations: "Sequence[StationReport]" = ()
    warnings: "Sequence[Notice]" = ()


class UnusableInputError(NoSolutionError):
    """No solution, through a mistake in the input and not for what the waveforms hold."""

    exit_status = 1
