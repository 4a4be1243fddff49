"""Station coordinates from lists, metadata and headers."""

from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st
from records_support import PLACE, inventory, stream

from mtinv.core.errors import MtinvError
from mtinv.core.geometry import Station
from mtinv.formats.seismic.stations import format_stations, read_stations

BAR = Station("CI", "BAR", "", 32.68, -116.672, 521.0)
MOVED = """\
MOV XX 10.0 20.0 5 "BHZ" "Old site, #1" 1994,346,00:00:00 1997,259,00:00:00
MOV XX 10.5 20.0 5 "BHZ" "New site" 1997,259,00:00:00 2599,365,23:59:59
"""


def table(tmp_path, content):
    (tmp_path / "list").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_stations(tmp_path / "list")


@pytest.mark.parametrize(
    "content",
    [
        'BAR CI +32.680 -116.672 +521.0 "BHE BHN BHZ" "Barrett, California"',
        "BAR CI 32.68 -116.672 521.0 0.0\n",
        "#Network|Station|Latitude|Longitude|Elevation|SiteName|StartTime|EndTime\n"
        "CI|BAR|32.68|-116.672|521|Barrett, 1 2|2010-01-01T00:00:00|",
        "net sta lon lat elev(km)\nCI BAR -116.672 32.68 0.521",
        "Station,Network,Latitude (°N),Longitude (°W),Elevation\nBAR,CI,32.68,116.672,521",
        "sta;net;lat;lon;elev\nPAS;CI;?;?;1\nBAR;CI;32,68N;116,672W;521",
        "1\nBAR CI 32.68 -116.672 521.0 0.0\n",
        "Station Network Latitude Longitude Elevation\nBAR CI 32.68 -116.672 521\n",
        "# list\r\n\r\n\tBAR\tCI\t32,68\t-116,6720\t521\r\n".encode("utf-16"),
        "sta,net,lat,lon,elev\nBAR,CI,32.68,-116.672,521\nTotal,,32.68,-116.672,521",
        "BAR CI 32.68 -116.672 521\nTOTAL: 32.68 -116.672 521",
        "BAR CI 32.68 243.328 521\nBAR CI 32.68 243.328 521\n",
    ],
)
def test_forms_of_a_list(content, tmp_path):
    (found,) = table(tmp_path, content).stations
    assert (found.id, found.latitude, found.elevation_m) == (BAR.id, 32.68, 521)
    assert found.longitude == pytest.approx(BAR.longitude)


@pytest.mark.parametrize(
    "content", ["BAR 32.68 -116.672", "BAR CI 32.68 -116.672", "BAR CI 32.68 -116.672 -12345"]
)
def test_isolas_list_and_unknown_elevations(content, tmp_path):
    assert table(tmp_path, content).find("CI", "BAR") == replace(BAR, elevation_m=0)


def test_a_station_may_be_named_like_a_sum(tmp_path):
    assert table(tmp_path, "SUM 34.34 134.91").find("JP", "SUM").latitude == 34.34


def test_what_we_write_is_read_back(tmp_path):
    assert table(tmp_path, format_stations([BAR])).find("CI", "BAR") == BAR


def test_a_station_that_moved_needs_a_time(tmp_path):
    stations = table(tmp_path, MOVED)
    for year, latitude in ((1995, 10.0), (2020, 10.5)):
        found = stations.find("XX", "MOV", "00", datetime(year, 1, 1, tzinfo=UTC))
        assert (found.id, found.latitude) == ("XX.MOV.00", latitude)
    with pytest.raises(MtinvError, match=r"two places 55\.3 km apart .*line 1.*line 2"):
        stations.find("XX", "MOV")
    assert table(tmp_path, MOVED.replace("10.5", "10.001")).find("XX", "MOV").latitude == 10.001


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("\nBAR CI -116.672 32.68 521", "line 2: .* swapped"),
        ("BAR CI 32.68\nPAS CI 34 -118", r"no station CI.BAR.*line 1: column 4 \(longitude"),
        ("BAR 32.68 -116.672 521 0", "line 1: .*network"),
        ("sta net lat(rad) lon(rad)\nBAR CI 0.5 -2", "line 1: column 3 .* unknown unit"),
        ("sta,lat,lon\nBAR,1,32.68,-116.672", "line 2: has 4 columns"),
        ("# nothing", "holds no station coordinates"),
        ("BAR AZ 32.68 -116.672 521", r"no station CI\.BAR\. It has AZ\.BAR"),
    ],
)
def test_faults_are_named(content, message, tmp_path):
    with pytest.raises(MtinvError, match=message):
        table(tmp_path, content).find("CI", "BAR")


def test_a_folder_of_all_kinds(tmp_path):
    metadata = inventory(location="00") + inventory(location="10")
    for channel in metadata[1][0]:
        channel.latitude = 45.0
    metadata.write(str(tmp_path / "meta"), "STATIONXML")
    trace = stream()[0]
    trace.stats.update({"station": "SAC", "sac": {"stla": 12.25, "stlo": -7.5}})
    trace.write(str(tmp_path / "record"), "SAC")
    (tmp_path / "STATIONS").write_text(format_stations([BAR]))
    (tmp_path / "wus.mod").write_text("4.0 4.52 500 2.61 250 2.39\n")
    stations = read_stations(tmp_path)
    assert [station.station for station in stations.stations] == ["BAR", "SYN", "SAC"]
    assert stations.find("XX", "SYN") == PLACE
    assert stations.find("XX", "SYN", "10").latitude == 45
    assert stations.find("XX", "SAC").longitude == -7.5


def test_every_station_of_mtinvs_database_is_found(shared):
    path = shared / "inputs" / "station_database.txt"
    stations = read_stations(path)
    rows = [line.split() for line in path.read_text().splitlines()]
    assert len(stations.stations) == len({tuple(row[:2]) for row in rows})
    for name, network, latitude, *_ in rows:
        assert stations.find(network, name).latitude == pytest.approx(float(latitude), abs=0.01)


WORDS = ["BAR", "CI", "1", "-95", "1e999", "1,000", '"', "#", "\n", "1994,346", "1994,999", "0001-"]


@given(st.lists(st.sampled_from(WORDS), max_size=20), st.binary(max_size=8))
def test_any_text_gives_stations_or_our_error(tmp_path, words, noise):
    with suppress(MtinvError):
        for station in table(tmp_path, " ".join(words).encode() + noise).stations:
            assert abs(station.latitude) <= 90
