"""The work of `unpack.csh`: a download, laid out as MTINV's Data, Resp and dev."""

import csv
import io
import re
from collections.abc import Iterable, Mapping
from itertools import count
from pathlib import Path, PurePath
from typing import Any

from mtinv.core.errors import MtinvError
from mtinv.core.geometry import Station, spherical_path
from mtinv.formats.base.archives import Member, walk
from mtinv.formats.base.file_names import file_name
from mtinv.formats.base.files import PathLike, make_folder, read_bytes, safe_name, write_bytes
from mtinv.formats.base.text import quoted
from mtinv.formats.seismic.inventory import inventory_format
from mtinv.formats.seismic.miniseed import is_miniseed
from mtinv.formats.seismic.polezero import is_polezero
from mtinv.formats.seismic.sac import is_sac, view_sac
from mtinv.jobs.scripts.shell import write_script

_ALWAYS = "1960.001.00.00.00.00000_2599.365.23.59.59.99999"
_CODES = ("knetwk", "kstnm", "khole", "kcmpnm")
_EXAMPLE = """\
# Fill in the origin, take away the # signs, and run this. See man setupMT.
# setupMT -z DEPTH -ev LATITUDE LONGITUDE -ot 2021-11-18T02:53:04 -mod wus -com "REGION" \\
#     -fil 0.02 0.05 -data ../Data -resp ../Resp ../Data/*Z.?.SAC"""

Header = Mapping[str, Any]


def _codes(header: Header) -> list[str]:
    return [header.get(key, "").strip("-") for key in _CODES]


def _place(member: Member, content: bytes, headers: list[Header]) -> Path | None:
    """Where a member goes, if it is a record or a response."""
    name = safe_name(PurePath(member.name).name)
    if is_sac(member.head):
        sac = view_sac(content, member.name)
        headers.append(sac.header)
        if time := sac.reference_time:
            stamp = f"{time:%Y.%j.%H.%M.%S}.{time.microsecond // 1000:04d}"
            name = file_name(stamp, *_codes(sac.header), "D", "SAC")
        return Path("Data", name)
    if match := re.fullmatch(r"SACPZ\.(\w*)\.(\w+)\.([\w-]*)\.(\w+)", PurePath(member.name).name):
        name = f"SAC_PZs_{match[1]}_{match[2]}_{match[4]}_{match[3].strip('-')}_{_ALWAYS}"
    if is_polezero(member.head) or inventory_format(member.head):
        return Path("Resp", name)
    return Path("Data", name) if is_miniseed(member.head) else None


def _csv(titles: str, rows: Iterable[Iterable[object]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([titles.split(), *rows])
    return text.getvalue().encode()


def _station_lists(headers: list[Header]) -> dict[Path, bytes]:
    """rdseed.stations and its two tables, from the headers of the vertical records."""
    verticals: dict[tuple[str, str], list[Header]] = {}
    for header in headers:
        network, station, _, channel = _codes(header)
        if channel.endswith("Z") and {"stla", "stlo"} <= header.keys():
            verticals.setdefault((station, network), []).append(header)
    lines, short, long = [], [], []
    for (station, network), own in verticals.items():
        place = [f"{own[0].get(key, 0):.6g}" for key in ("stla", "stlo", "stel")]
        path = ["", ""]
        if {"evla", "evlo"} <= own[0].keys():
            site = Station(network, station, "", own[0]["stla"], own[0]["stlo"])
            way = spherical_path(own[0]["evla"], own[0]["evlo"], site)
            path = [f"{way.distance_km:.6g}", f"{way.azimuth:.6g}"]
        channels = " ".join(sorted({safe_name("{3}{2}".format(*_codes(one))) for one in own}))
        lines.append(
            f'{quoted(station)} {quoted(network or "--")} {" ".join(place)} "{channels} " \n'
        )
        codes = [safe_name(station), safe_name(network)]
        short.append([*codes, *place, channels])
        long.append([*codes[::-1], *place, channels, *path])
    if not lines:
        return {}
    return {
        Path("Data/rdseed.stations"): "".join(lines).encode(),
        Path("Data/stations.csv"): _csv(
            "station network latitude longitude elevation_meters channels", short
        ),
        Path("Data/stations.channels.csv"): _csv(
            "network station latitude longitude elevation channels dist_km azimuth", long
        ),
    }


def unpack(archive: PathLike, warnings: list[str]) -> list[Path]:
    """Write the archive's records and responses, and return their paths. Nothing is replaced."""
    files: dict[Path, bytes] = {}
    headers: list[Header] = []
    for member in walk(archive, warnings):
        try:
            path = _place(member, content := bytes(member.content()), headers)
        except MtinvError as error:
            warnings.append(str(error))
            continue
        if path:  # two pieces of a channel may share their reference time
            names = (path.with_name(f"{n}." * (n > 1) + path.name) for n in count(1))
            files[next(one for one in names if files.get(one, content) == content)] = content
    if not any(path.parent.name == "Data" for path in files):
        raise MtinvError("holds no SAC or miniSEED records", " ".join(warnings[:1]), archive)
    everything = files | _station_lists(headers)
    for path, content in everything.items():
        if path.exists() and read_bytes(path) != content:
            remedy = "Unpack in an empty folder, or move it away."
            raise MtinvError("is there already, with other content", remedy, path)
    for folder in ("Data", "Resp", "dev"):
        make_folder(Path(folder))
    for path, content in everything.items():
        write_bytes(path, content)
    if not (example := Path("dev/setupMT.csh")).exists():
        write_script(example, [_EXAMPLE])
    return list(files)
