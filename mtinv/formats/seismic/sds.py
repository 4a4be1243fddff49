"""SDS archives, whose names tell which files an event does not need.

The layout is YEAR/NET/STA/CHA.TYPE/NET.STA.LOC.CHA.TYPE.YEAR.DAY.
"""

import re
from datetime import datetime, timedelta

from mtinv.records.raw import Codes, Stations

_PATH = re.compile(
    r"(?:^|/)(\d{4})/([^/.]+)/([^/.]+)/(\w{3})\.[A-Z](?:/\2\.\3\.[^/.]*\.\4\.[A-Z]\.\1\.(\d{3}))?$"
)
# A day's last record runs on into the next day, and its first may start in the day before.
_OVERHANG = timedelta(hours=1)


def is_day_folder(name: str) -> bool:
    """Whether this is a channel's folder of day files."""
    match = _PATH.search(name)
    return match is not None and match[5] is None


def is_elsewhere(name: str, start: datetime, end: datetime, stations: Stations) -> bool:
    """Whether this is an SDS file or folder of another station or time."""
    match = _PATH.search(name)
    if match is None:
        return False
    if not Codes.of(match[2], match[3], "", match[4]).is_among(stations):
        return True
    first, last = ((t.year, t.timetuple().tm_yday) for t in (start - _OVERHANG, end + _OVERHANG))
    if match[5] is None:
        return not first[0] <= int(match[1]) <= last[0]
    return not first <= (int(match[1]), int(match[5])) <= last
