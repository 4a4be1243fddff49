"""The list of stations for which libraries are built: `sta net loc PARFILE dt` on each line."""

from dataclasses import dataclass

from mtinv.core.errors import MtinvError
from mtinv.formats.base.files import PathLike
from mtinv.formats.base.text import Line, is_number, read_lines

_COLUMNS = 'Each line is: station network location PARFILE dt, with "" for an empty location.'


@dataclass(frozen=True)
class ListedStation:
    """A line of the list. `parfile` names a file of mkgrnlib's words; `dt_s` overrides its dt."""

    line: Line
    station: str
    network: str
    location: str
    parfile: str
    dt_s: float


def _listed(line: Line) -> ListedStation:
    words = line.words
    if len(words) == 4 and is_number(words[3]):  # before version 4 there was no location
        words.insert(2, "")
    if len(words) != 5:
        raise line.error(f"has {len(words)} columns, not 5", _COLUMNS)
    dt_s = line.number_at(len(line.words) - 1, "dt")
    if dt_s <= 0:
        raise line.error(f"dt is {dt_s:g}", "Give a sampling step above zero, in seconds.")
    return ListedStation(line, words[0], words[1], words[2], words[3], dt_s)


def read_library_list(path: PathLike) -> list[ListedStation]:
    """Read the list."""
    stations = [_listed(line) for line in read_lines(path) if line.words]
    if not stations:
        raise MtinvError("lists no stations", _COLUMNS, path)
    return stations
