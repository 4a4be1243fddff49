"""mtfetch, against a server on loopback."""

import io
import socket
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime

import numpy as np
import obspy
import pytest
from fdsn_support import ORIGIN, Fault, holdings, quakeml, serving, synthetic_holdings
from hypothesis import given
from hypothesis import strategies as st
from obspy.io.quakeml.core import _validate

from mtinv.core.errors import MtinvError
from mtinv.core.geometry import Geodesic, destination
from mtinv.core.parameters import Event
from mtinv.formats.events.reader import read_events
from mtinv.routine.fetch import client as fetch_client
from mtinv.routine.fetch import pace
from mtinv.routine.fetch.centres import Access, Centres
from mtinv.routine.fetch.client import Limits
from mtinv.routine.fetch.download import fetch_event
from mtinv.routine.fetch.selection import by_coverage
from mtinv.routine.fetch.sensors import boxes

ALL = {"XX.EAST..BH", "XX.NORTH.00.BH", "XX.SOUTH.00.BH", "XX.TWO.10.HH"}


@pytest.fixture
def fetch(run, centre, tmp_path):
    def call(words="", status=0, event="eventid=ev1"):
        return run(f"mtfetch fdsn={centre.url} {event} out=ev {words}", tmp_path, status)

    return call


def data_centres(service, retries=3):
    return Centres(Access(service, limits=Limits(retries=retries))).listed


def sensors(folder):
    """The sensors that have both records and responses, with nothing else left lying about."""
    records = [path.name.split("__")[0] for path in (folder / "ev/waveforms").iterdir()]
    assert len(set(records)) == len(records)
    assert set(records) <= ALL | {"XX.ACC..HN", "XX.SOUTH.00.HH"}
    return set(records) & {path.stem for path in (folder / "ev/stations").iterdir()}


def test_the_folder_holds_what_the_centre_has(fetch, centre, tmp_path):
    outcome = fetch("progress")
    assert sensors(tmp_path) == ALL
    assert "4 stations" in outcome.out
    assert "station" in outcome.err
    assert "warning" not in outcome.err
    assert (tmp_path / "ev/event.xml").read_bytes() == centre.events["ev1"]
    for trace in obspy.read(tmp_path / "ev/waveforms/*"):
        start, end = trace.stats.starttime, trace.stats.endtime
        assert start < ORIGIN - 100 < ORIGIN + 250 < end
        np.testing.assert_array_equal(trace, centre.stream.select(id=trace.id)[0].slice(start, end))
        inventory = obspy.read_inventory(tmp_path / f"ev/stations/{trace.id[:-1]}.xml")
        assert inventory.get_response(trace.id, ORIGIN).response_stages


def test_byron_arrives_whole(run, shared, tmp_path):
    source = shared / "events/byron-2019"
    with serving(*holdings(source, "11076275")) as centre:
        outcome = run(f"mtfetch fdsn={centre.url} eventid=11076275", tmp_path)
    assert not outcome.err
    fetched, original = (obspy.read(f / "waveforms/*").sort() for f in (tmp_path, source))
    assert len(fetched) == 36
    for ours, theirs in zip(fetched, original, strict=True):
        assert (ours.id, ours.stats.starttime) == (theirs.id, theirs.stats.starttime)
        np.testing.assert_array_equal(ours, theirs)
    assert read_events(tmp_path / "event.xml")[0].depth_km == 12.38


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("maxdist=120", {"XX.NORTH.00.BH"}),
        ("mindist=120", ALL - {"XX.NORTH.00.BH"}),
        ("chan=HH,hn?", {"XX.ACC..HN", "XX.SOUTH.00.HH", "XX.TWO.10.HH"}),
        ("net=YY,X?", ALL),
    ],
)
def test_selection(fetch, tmp_path, words, expected):
    fetch(words)
    assert sensors(tmp_path) == expected


def test_a_station_without_data_gives_its_place_to_another(fetch, centre, tmp_path):
    centre.faults = [Fault("dataselect", 204, times=1)]
    fetch("maxsta=2 chan=BH")
    assert len(sensors(tmp_path)) == 2


def test_an_origin_in_words_needs_no_event_service(fetch, centre, tmp_path):
    fetch(event=f"ot={ORIGIN} evla=-20 evlo=179.5 evdp=9 mag=4.4")
    assert not centre.asked("event")
    assert sensors(tmp_path) == ALL
    event = obspy.read_events(tmp_path / "ev/event.xml")[0]
    assert (event.origins[0].time, event.origins[0].depth) == (ORIGIN, 9000)
    assert event.magnitudes[0].mag == 4.4
    assert read_events(tmp_path / "ev/event.xml")[0].id == ""
    fetch(event="event=ev/event.xml")


@pytest.mark.parametrize("how", [429, 500, 502, 503, "drop", "cut", "garbage", "bad gzip"])
def test_a_passing_fault_is_outlasted(fetch, centre, tmp_path, how):
    centre.events["ev1"] += b" " * 2000
    centre.faults = [Fault(service, how, times=2) for service in ("event", "station", "dataselect")]
    assert not fetch().err
    assert not any(fault.times for fault in centre.faults)
    assert sensors(tmp_path) == ALL
    assert all(len(t) > 500 for t in obspy.read(tmp_path / "ev/waveforms/*"))


@pytest.mark.parametrize("status", [429, 503])
def test_retry_after_is_kept(fetch, centre, status):
    centre.faults = [Fault("dataselect", status, 1, "EAST", {"Retry-After": "1"})]
    fetch("maxsta=1 mindist=130 maxdist=140")
    first, second = centre.asked("dataselect", "EAST")
    assert second - first >= 1


def test_a_pause_that_is_too_long_ends_the_run_without_another_request(fetch, centre):
    later = format_datetime(datetime.now(UTC) + timedelta(hours=2), usegmt=True)
    centre.faults = [Fault("event", 503, headers={"Retry-After": later})]
    assert "pause" in fetch(status=1).err
    assert len(centre.log) == 1


@given(st.text() | st.from_regex(r"Mon, \d\d Jan \d{1,30} \d\d:\d\d:\d\d [+-]\d{4}"))
def test_any_retry_after_gives_a_wait(header):
    assert fetch_client.retry_after_s(header) >= 0


@pytest.mark.parametrize(
    ("how", "tries", "told"),
    [
        (500, 2, "HTTP 500"),
        (400, 1, "sorry"),
        (403, 1, "HTTP 403"),
        (204, 1, "no data"),
        (404, 1, "HTTP 404"),
        ("silent", 2, "timeout"),
        ("trickle", 2, "timeout"),
        ("cut", 2, "connection"),
        ("garbage", 2, "not miniSEED"),
    ],
)
def test_one_station_fails_and_a_second_run_fetches_only_it(
    fetch, centre, tmp_path, monkeypatch, how, tries, told
):
    monkeypatch.setattr(fetch_client, "_TIMEOUTS_PER_ANSWER", 1)
    centre.faults = [Fault("dataselect", how, station="EAST")]
    warning = fetch("maxdist=140 retries=1" + " timeout=1" * (told == "timeout")).err
    assert "XX.EAST" in warning
    assert told in warning
    assert len(centre.asked("dataselect", "EAST")) == tries
    assert sensors(tmp_path) == {"XX.NORTH.00.BH"}
    centre.faults, centre.log = [], []
    fetch("maxdist=140")
    assert sensors(tmp_path) == {"XX.NORTH.00.BH", "XX.EAST..BH"}
    assert not centre.asked("dataselect", "NORTH") + centre.asked("station", "NORTH")


def test_a_missing_response_or_component_is_told_and_fetched_later(fetch, centre, tmp_path):
    whole = centre.stream
    centre.stream = obspy.Stream([trace for trace in whole if trace.id != "XX.NORTH.00.BHE"])
    centre.faults = [Fault("station", 204, station="EAST")]
    warnings = fetch().err
    assert "XX.EAST: no response" in warnings
    assert "XX.NORTH: no data for BHE" in warnings
    centre.stream, centre.faults = whole, []
    assert not fetch().err
    assert sensors(tmp_path) == ALL
    assert len(obspy.read(tmp_path / "ev/waveforms/*")) == 12


def test_damaged_files_and_a_longer_span_are_fetched_again(fetch, tmp_path):
    fetch("after=100")
    for path in tmp_path.glob("ev/*/XX.EAST*"):
        path.write_bytes(path.read_bytes()[:700])
        path.with_name(f".{path.name}.0a1b2c3d.part").touch()
    fetch("after=100")
    assert len(obspy.read(tmp_path / "ev/waveforms/*")) == 12
    assert len(obspy.read_inventory(tmp_path / "ev/stations/*").get_contents()["channels"]) == 12
    fetch("after=2000")
    assert not list(tmp_path.glob("ev/*/.*"))
    assert sensors(tmp_path) == ALL
    assert all(t.stats.endtime > ORIGIN + 2000 for t in obspy.read(tmp_path / "ev/waveforms/*"))


def test_the_records_of_an_event_just_now_are_asked_for_again(fetch, centre):
    now = obspy.UTCDateTime() - 60
    centre.events["ev1"] = quakeml("ev1", now)
    for trace in centre.stream:
        trace.stats.starttime = now - 7140
    assert "end before the waves" in fetch().err
    fetch()
    assert len(centre.asked("dataselect", "EAST")) == 2


def test_a_short_answer_is_asked_for_again_and_a_shorter_one_does_not_replace_it(
    fetch, centre, tmp_path
):
    def ends():
        return {trace.stats.endtime - ORIGIN for trace in obspy.read(tmp_path / "ev/waveforms/*")}

    whole = centre.stream
    for last_s, held_s in ((20, 20), (5, 20), (30, 30)):
        centre.stream = whole.slice(None, ORIGIN + last_s)
        assert "end before the waves" in fetch().err
        assert ends() == {held_s}
    centre.stream = whole
    assert not fetch().err
    assert min(ends()) > 250


def test_a_corrected_response_is_fetched(fetch, centre, tmp_path):
    fetch()
    centre.inventory[0][0][1].azimuth = 123.0
    fetch()
    assert ">123.0<" in (tmp_path / "ev/stations/XX.NORTH.00.BH.xml").read_text()
    centre.log = []
    fetch("redo")
    assert centre.asked("station", "EAST")


def test_mixed_record_lengths(fetch, centre, tmp_path):
    usual, longer = centre.dataselect, io.BytesIO()
    centre.stream[-1].write(longer, "MSEED", reclen=4096)
    centre.dataselect = lambda query: usual(query) and longer.getvalue() + usual(query)
    assert not fetch().err
    assert sensors(tmp_path) == ALL


def test_a_list_that_is_too_large_is_split_and_closed_stations_are_spared(fetch, centre, tmp_path):
    usual = centre.station
    centre.station = lambda q: (
        413 if float(q.get("maxlatitude", 0)) - float(q.get("minlatitude", 0)) > 10 else usual(q)
    )
    centre.inventory[0][1].restricted_status = "closed"
    assert not fetch().err
    assert sensors(tmp_path) == ALL - {"XX.EAST..BH"}
    assert not centre.asked("dataselect", "EAST")


def test_a_withdrawn_event_is_not_taken(fetch, centre):
    centre.events["ev1"] = quakeml("ev1", event_type="not existing")
    assert "withdrawn" in fetch(status=1).err
    centre.faults = [Fault("event", 409)]
    assert "withdrawn" in fetch(status=1).err


def test_the_rate_and_the_pause_are_shared_through_a_folder(centre, tmp_path, monkeypatch):
    monkeypatch.setattr(pace, "REQUESTS_PER_S", 5)

    def ask():
        (client,) = Centres(Access(centre.url, pace_folder=tmp_path)).listed
        return client.get("events", len, eventid="ev1")

    for _ in range(6):
        ask()
    assert centre.asked("event")[5] - centre.asked("event")[0] > 0.9
    centre.faults = [Fault("event", 429, 1, headers={"Retry-After": "600"})]
    for _ in range(3):
        with pytest.raises(MtinvError, match="pause of another"):
            ask()
    assert len(centre.log) == 7


def test_a_request_that_is_too_large_is_split(fetch, centre, tmp_path):
    centre.faults = [Fault("dataselect", 413, 1, "EAST")]
    assert not fetch().err
    assert len(obspy.read(tmp_path / "ev/waveforms/XX.EAST*")) == 3


def test_an_answer_past_the_limit_is_dropped(fetch, monkeypatch):
    monkeypatch.setattr(fetch_client, "MAX_ANSWER_BYTES", 100)
    assert "is over" in fetch(status=1).err


def test_a_service_that_is_down_is_soon_left_alone(centre):
    centre.faults = [Fault("event", "drop")]
    (client,) = data_centres(centre.url, retries=1)
    for _ in range(20):
        with pytest.raises(MtinvError):
            client.get("events", len, eventid="ev1")
    assert len(centre.log) == 8


def test_nothing_to_fetch(fetch, centre):
    assert "has no event ev2" in fetch(event="eventid=ev2", status=1).err
    assert "no station" in fetch("net=YY", status=3).err
    centre.faults = [Fault("dataselect", 204)]
    assert "no data" in fetch(status=3).err
    centre.faults = [Fault("dataselect", 500)]
    assert "HTTP 500" in fetch(status=1).err


def test_a_closed_port(run, tmp_path):
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        line = f"mtfetch fdsn=http://127.0.0.1:{ours.getsockname()[1]} eventid=1 out=ev"
        assert "connection failed" in run(line, tmp_path, 1).err
    assert not list(tmp_path.iterdir())


def test_a_revised_origin_is_taken_and_another_event_is_refused(fetch, centre, tmp_path):
    fetch()
    centre.events |= {"ev1": quakeml("ev1", ORIGIN + 1.5), "ev2": quakeml("ev2", ORIGIN + 600)}
    fetch()
    assert len(centre.asked("dataselect", "EAST")) == 1
    assert "another event" in fetch(event="eventid=ev2", status=1).err
    centre.faults = [Fault("event", 500)]
    assert "earlier run" in fetch().err
    assert (tmp_path / "ev/event.xml").read_bytes() == centre.events["ev1"]


@pytest.mark.parametrize("status", [302, 308])
def test_several_centres_and_a_redirect(centre, tmp_path, status):
    events, inventory, stream = synthetic_holdings()
    centre.faults = [Fault("dataselect", 204, station="EAST")]
    with serving(events, inventory, stream) as first, serving({}, inventory, stream) as last:
        moved = {"Location": f"{centre.url}/fdsnws/event/1/query?eventid=ev1"}
        first.faults = [Fault("station", 404), Fault("event", status, headers=moved)]
        fetched = fetch_event(
            f"{first.url},{centre.url}/fdsnws/,{last.url}", "ev1", tmp_path / "ev"
        )
    assert (fetched.warnings, sensors(tmp_path)) == ((), ALL)
    assert len(last.asked("dataselect")) == 1


def test_a_users_event_file_is_kept(fetch, centre, tmp_path):
    (tmp_path / "ev").mkdir()
    (tmp_path / "ev/event.xml").write_bytes(theirs := quakeml("mine", ORIGIN + 2))
    assert "event=ev/event_mtinv.xml" in fetch().out
    assert (tmp_path / "ev/event.xml").read_bytes() == theirs


def test_ids_and_codes_stay_text(centre, tmp_path):
    name = "../../a&b=<c> 'd'"
    centre.events[name] = centre.events["ev1"]
    centre.inventory[0][0].code = "../../UP"
    assert len(fetch_event(centre.url, name, tmp_path / "ev").stations) == 3
    event = Event(ORIGIN.datetime.replace(tzinfo=UTC), -20, 179.5, 9, 4.4, None, "<b>&", name)
    fetch_event(centre.url, event, tmp_path / "ev")
    assert read_events(tmp_path / "ev/event.xml") == [event]
    assert _validate(str(tmp_path / "ev/event.xml"))
    assert [path.name for path in tmp_path.iterdir()] == ["ev"]


def test_names_are_resolved_without_a_connection(monkeypatch):
    for name in ("socket", "getaddrinfo", "create_connection"):
        monkeypatch.setattr(socket, name, None)
    one, other = data_centres("ncedc, USGS")
    assert one.address.endswith("://service.ncedc.org")
    assert other.address.endswith("://earthquake.usgs.gov")
    assert data_centres("https://fdsnws.example.org/fdsnws/")[0].address.endswith("example.org")
    for wrong in ("NOWHERE", "", "file:///tmp", "ftp://localhost"):
        with pytest.raises(MtinvError, match="neither"):
            data_centres(wrong)


@pytest.mark.parametrize(
    "event",
    [
        "",
        "eventid=ev1 mag=4",
        "ot=2020-01-01T00:00:00",
        "eventid=ev1 retries=-1",
        "eventid=1 net=/",
    ],
)
def test_faulty_words_ask_nothing(fetch, centre, event):
    fetch(event=event, status=2)
    assert not centre.log


@given(st.floats(-90, 90), st.floats(-180, 180), st.floats(10, 5000), st.floats(0, 360))
def test_the_boxes_hold_the_circle(latitude, longitude, radius_km, azimuth):
    north, east = destination(latitude, longitude, azimuth, 0.999 * radius_km)
    assert any(
        box["minlatitude"] <= north <= box["maxlatitude"]
        and -180 <= box["minlongitude"] <= east <= box["maxlongitude"] <= 180
        for box in boxes(Event(datetime.now(UTC), latitude, longitude), radius_km)
    )


def test_a_dense_array_does_not_crowd_out_the_other_azimuths():
    paths = [Geodesic(100, 10, 0)] * 50 + [Geodesic(290, 130, 0), Geodesic(20, 250, 0)]
    assert set(by_coverage(paths, 100)[:3]) == {0, 50, 51}
