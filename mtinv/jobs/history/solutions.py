"""The solutions in an event's folder. docs/history.md describes the layout.

Each is a folder `solutions/N` that never changes, with its files and an `entry.json`. Reading
writes nothing, so the folders of earlier releases are shown as their migration will leave them.
"""

import hashlib
import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

from mtinv.core.errors import MtinvError
from mtinv.core.parameters import Event
from mtinv.formats.base.files import read_bytes
from mtinv.formats.base.text import format_time, parse_time
from mtinv.formats.events.origin import REVISION_S
from mtinv.formats.solutions.document import read_solution_json, read_versioned_json
from mtinv.formats.solutions.entries import Document, Status, stored_event

SOLUTIONS, ENTRY, FORMAT_VERSION = "solutions", "entry.json", 1
DOCUMENT, NO_SOLUTION = "solution.json", "no_solution.txt"
AUTOMATIC = "automatic"


@dataclass(frozen=True, kw_only=True)
class StoredSolution:
    """One run that is kept, in the folder `path`. Its `status` says if it found no solution.

    author: "automatic", or an analyst's name, which is empty if it is not known.
    event: the stated origin; None for a run of an earlier release that found no solution.
    files: the SHA-256 of each file, by its name in the event's folder.
    worked_in: where the paths of its commands start, seen from the event's folder.
    adopted: whether its files were found in the folder, and so may hold a person's edits.
    """

    path: Path
    number: int = 0
    author: str = AUTOMATIC
    time: datetime = field(default_factory=lambda: datetime.now(UTC))
    comment: str = ""
    status: Status = "solved"
    reason: str = ""
    event: Event | None = None
    files: Mapping[str, str] = field(default_factory=dict)
    worked_in: str = "."
    adopted: bool = False

    @property
    def is_automatic(self) -> bool:
        return self.author == AUTOMATIC

    def document(self) -> Document | None:
        """Its solution.json, if it found a solution."""
        return read_solution_json(self.path / DOCUMENT) if self.status == "solved" else None

    def is_of(self, event: Event | None) -> bool:
        """Whether it is of this event, or of its revision. A folder may serve several in turn."""
        if event is None or self.event is None or (event.id and event.id == self.event.id):
            return True
        return abs((event.time - self.event.time).total_seconds()) <= REVISION_S


@dataclass(frozen=True)
class History:
    """The `solutions` of one event, the oldest first."""

    folder: Path
    solutions: Sequence[StoredSolution]

    @property
    def own(self) -> StoredSolution | None:
        """The event's own solution: the latest by an analyst, or else the latest automatic one."""
        return max(self.solutions, key=lambda one: (not one.is_automatic, one.time), default=None)

    @property
    def automatic(self) -> StoredSolution | None:
        """The latest automatic run that found a solution."""
        solved = (one for one in self.solutions if one.is_automatic and one.status == "solved")
        return max(solved, key=lambda one: one.time, default=None)

    @property
    def newer(self) -> StoredSolution | None:
        """That run, if it is later than the analyst's solution that prevails."""
        own, automatic = self.own, self.automatic
        return automatic if own and automatic and automatic.time > own.time else None

    def numbered(self, number: int) -> StoredSolution:
        for one in self.solutions:
            if one.number == number:
                return one
        raise MtinvError(f"has no solution {number}", "Choose one of its history.", self.folder)


def file_digest(path: Path) -> str:
    return hashlib.sha256(read_bytes(path)).hexdigest()


def format_entry(solution: StoredSolution) -> str:
    """The text of entry.json."""
    values: dict[str, Any] = {"format_version": FORMAT_VERSION, **vars(solution)}
    del values["path"]
    values["time"] = format_time(solution.time)
    if event := solution.event:
        values["event"] = vars(event) | {"time": format_time(event.time), "tensor": None}
    return json.dumps(values, indent=1) + "\n"


def _read_entry(path: Path) -> StoredSolution:
    remedy = f"Restore it from a copy, or move {path.name} out of {SOLUTIONS}."
    values = read_versioned_json(path / ENTRY, FORMAT_VERSION, remedy)
    try:
        del values["format_version"]
        values["event"] = values["event"] and stored_event(values["event"])
        values["time"] = parse_time(values["time"])
        read = StoredSolution(**values, path=path)
        if any(Path(name).is_absolute() or ".." in Path(name).parts for name in read.files):
            raise ValueError("it names a file outside its folder")
    except (KeyError, TypeError, ValueError, MtinvError) as error:
        raise MtinvError(f"is damaged ({error})", remedy, path / ENTRY) from error
    return read


def numbered_folders(home: Path, prefix: str = "") -> dict[int, Path]:
    """The folders in `home` that are named by this prefix and a number, by rising number."""
    names = ((re.fullmatch(rf"{prefix}(\d+)", one.name), one) for one in home.glob(f"{prefix}*"))
    return dict(sorted((int(match[1]), one) for match, one in names if match and one.is_dir()))


def stored_solutions(folder: Path, prefix: str = "") -> list[StoredSolution]:
    """Those in `solutions`; with the prefix "removed-", those that have been removed."""
    paths = numbered_folders(folder / SOLUTIONS, prefix).values()
    return [_read_entry(path) for path in paths if (path / ENTRY).is_file()]


def described(path: Path, document: Document) -> StoredSolution:
    """A solution in the folder `path`, with the author and the comment that its document tells."""
    settings = document["settings"]
    review = settings.get("review") or {}
    author, event = settings.get("author") or "", stored_event(document["event"])
    return StoredSolution(path=path, author=author, comment=review.get("comment", ""), event=event)


def _found_in(path: Path) -> StoredSolution | None:
    """The run whose results lie in a folder without an entry, if ours do."""
    for name in (DOCUMENT, NO_SOLUTION):
        if (path / name).is_file():
            time = datetime.fromtimestamp((path / name).stat().st_mtime, UTC)
            try:
                if name == NO_SOLUTION:
                    found = StoredSolution(path=path, status="no solution")
                else:
                    found = described(path, read_solution_json(path / name))
            except (MtinvError, KeyError, TypeError, AttributeError):
                continue  # which makes it a file of the user's
            return replace(found, time=min(time, datetime.now(UTC)), adopted=True)
    return None


def next_after(solution: StoredSolution, before: Sequence[StoredSolution]) -> StoredSolution:
    """The solution with the next number, and a time after all of these, whatever the clock says."""
    times = [solution.time, *(one.time + timedelta(microseconds=1) for one in before)]
    return replace(
        solution, number=1 + max((one.number for one in before), default=0), time=max(times)
    )


def unrecorded(folder: Path) -> list[StoredSolution]:
    """The runs that have no entry yet: those in `earlier-N`, and one at the top of the folder.

    Earlier releases left them, or `write_solution` did.
    """
    known = [*stored_solutions(folder), *stored_solutions(folder, "removed-")]
    found = [_found_in(path) for path in numbered_folders(folder, "earlier-").values()]
    if top := _found_in(folder):
        name = DOCUMENT if top.status == "solved" else NO_SOLUTION
        if file_digest(folder / name) not in {one.files.get(name) for one in known}:
            found.append(top)
    numbered = list[StoredSolution]()
    for one in filter(None, found):
        numbered.append(next_after(one, [*known, *numbered]))
    return numbered


def _history(folder: Path, solutions: Sequence[StoredSolution], event: Event | None) -> History:
    solutions = sorted(solutions, key=lambda one: one.time)
    event = event or next((one.event for one in reversed(solutions) if one.event), None)
    return History(folder, [one for one in solutions if one.is_of(event)])


def read_history(folder: Path, event: Event | None = None) -> History:
    """The solutions of this event, or else of the one that was last worked on in the folder."""
    return _history(folder, [*stored_solutions(folder), *unrecorded(folder)], event)


def recorded_history(folder: Path, event: Event | None = None) -> History:
    """The same without `unrecorded` runs, such as the last trial before a history begins."""
    return _history(folder, stored_solutions(folder), event)


def event_folder(path: Path) -> tuple[Path, int | None]:
    """The event's folder, and a solution's number if `path` is the folder of that solution."""
    place = path.resolve()
    if place.parent.name == SOLUTIONS and place.name.isdigit() and (place / ENTRY).is_file():
        return place.parents[1], int(place.name)
    if re.fullmatch(r"earlier-\d+", place.name):
        for one in unrecorded(place.parent):
            if one.path == place:
                return place.parent, one.number
    return path, None
