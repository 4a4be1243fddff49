"""Event lists."""

from dataclasses import replace
from datetime import UTC, datetime
from importlib.resources import files

import obspy
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mtinv.core.errors import MtinvError
from mtinv.core.parameters import Event
from mtinv.formats.events.quakeml import format_origin
from mtinv.formats.events.reader import event_from_obspy, read_events, scan_events

TIME = "2020-03-04T05:06:07.25"
EVENT = Event(datetime(2020, 3, 4, 5, 6, 7, 250000, UTC), -20.5, -179.25, 9.5, 4.4, id="ev1")
CSV = f"id,time,latitude,longitude,depth,mag\nev1,{TIME},-20.5,-179.25,9.5,4.4\n"
CMT = """\
 PDE 2020  3  4  5  6  7.25 -20.5000 -179.2500   9.5 4.1 0.0
event name: ev1
time shift: 3.0
half duration: 1.0
latitude: -20.6
longitude: -179.3
depth: 15.0
Mrr: 0
Mtt: 0
Mpp: 0
Mrt: 0
Mrp: 0
Mtp: 4.954502e22
"""
GEOJSON = """{"type": "FeatureCollection", "features": [{"type": "Feature", "id": "ev1",
"properties": {"mag": 4.4, "time": 1583298367250},
"geometry": {"type": "Point", "coordinates": [-179.25, -20.5, 9.5]}}]}"""
NDK = """\
PDEW 2020/03/04 05:06:07.2 -20.50 -179.25   9.5 4.0 4.0 FIJI
C202003040506A   B: 10   20  40 S: 10   20  50 M:  0    0   0 CMT: 1 TRIHD:  0.3
CENTROID:      1.0 0.1 -20.60 0.01 -179.30 0.01  16.0  0.4 FREE S-20220101000000
22  0.000 0.010  4.954 0.010 -4.954 0.010  0.000 0.010  0.000 0.010  0.000 0.010
V10   4.954  0   0   0.000 90   0  -4.954  0  90   4.954  45 90  180 135 90    0
"""


def origin(name, depth_m=9500, more=""):
    return (
        f'<origin publicID="{name}"><time><value>{TIME}Z</value></time>'
        "<latitude><value>-20.5</value></latitude><longitude><value>180.75</value></longitude>"
        f"<depth><value>{depth_m}</value></depth>{more}</origin>"
    )


def quakeml(*bodies, ids=("smi:host/query?eventid=ev1&amp;format=xml",)):
    size = '<magnitude publicID="m"><mag><value>4.4</value></mag></magnitude>'
    events = (f'<event publicID="{i}">{b}{size}</event>' for i, b in zip(ids, bodies, strict=True))
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n<q:quakeml xmlns="http://quakeml.org/xmlns/bed/1.2"'
        f' xmlns:q="http://quakeml.org/xmlns/quakeml/1.2"><eventParameters>{"".join(events)}'
        "</eventParameters></q:quakeml>"
    )


@pytest.fixture
def write(tmp_path):
    def call(text, encoding="utf-8"):
        (tmp_path / "list").write_bytes(text.encode(encoding, "replace"))
        return tmp_path / "list"

    return call


@pytest.mark.parametrize(
    "text",
    [
        CSV,
        CSV.replace("\n", "\r\n,,\r\n"),
        "Events of 2020\nsep=;\n" + CSV.replace(",", ";").replace(".", ","),
        CSV.replace(",", "\t"),
        CSV + "Total,,-20.5,-179.25,9.5,4.4\n",
        CSV.replace("2020-03-04T", "4.3.2020 "),
        CSV.replace("2020-03-04T", "04-Mar-2020 "),
        "# " + CSV.replace(",", "   ") + "# a remark\n",
        "time,latitude,longitude,depth,mag,magType,nst,net,id,updated,place,depthError\n"
        f"{TIME}0Z,-20.5,-179.25,9.5,4.4,mw,,us,ev1,2021-01-01T00:00:00Z,,1.9",
        "#EventID | Time | Latitude | Longitude | Depth/km | Author | MagType | Magnitude\n"
        f'ev1|{TIME}|-20.5|-179.25|9.5|"us, nc|mb|4.4',
        '"Date","Time (UTC)","Lat (°)","Lon","Depth (m)","Mw","ML","Event ID"\n'
        "2020/03/04,05:06:07.25,-20.5,180.75,9500,,4.4,ev1",
        "evid year month day hour min sec evla evlo evdp mag\n"
        "ev1 2020 3 4 5 6 7.25 -20.5 -179.25 9.5 4.4",
        "PublicID,Date,lat,lon,depth_km,mag\nev1,20200304050607.25,-20.5,-179.25,9.5,4.4",
        quakeml(origin("a", more="<type>my own kind</type>") + "<type>rumble</type>"),
        quakeml(origin("a", 1) + origin("b") + "<preferredOriginID> b </preferredOriginID>"),
        quakeml(origin("a") + "<preferredOriginID>gone</preferredOriginID>"),
        quakeml(origin("a", 1, "<evaluationStatus>rejected</evaluationStatus>") + origin("b")),
        quakeml(origin("a", 1, "<type>centroid</type>") + origin("b")),
        quakeml(origin("a"), ids=["smi:local/ndk/ev1/event"]),
        format_origin(EVENT),
        CSV.replace("time", "Origin Time (UTC+8)").replace("T05", " 13"),
        "Date,Time,Date UTC,Time UTC,Lat,Lon,Depth,Mag,id\n"
        "2020-03-03,23:06:07.25,2020-03-04,05:06:07.25,-20.5,-179.25,9.5,4.4,ev1",
        CSV.replace("mag", "mag,timezone").replace("4.4", "4.4,-03:30").replace("05:06", "01:36"),
        "DATA_TYPE EVENT_CATALOGUE\nEVENTID,TYPE,DATE,TIME,LAT,LON,DEPTH,AUTHOR,TYPE,MAG\n"
        "ev1,ke,2020-03-04,05:06:07.25,-20.5,-179.25,9.5,ISC,mb,4.4,NEIC,Mwr,4.0\n\nSTOP\nThanks",
        "# licence\n" * 99 + "# " + CSV.replace("longitude", "Longtitude"),
        "YR MO DY HR MN SC LAT LON DEP MW ML ID\n2020 3 4 5 6 7.25 20.5S 179.25W 9.5 0 4.4 ev1",
        "event id origin time lat lon depth mag\nev1 2020.03.04 05:06:07.25 -20.5 -179.25 9.5 4.4",
        "origin;lat (°S);lon;depth;m;id\n2020,064,05:06:07.25;20,500;-179,250;9,5;4,4;ev1",
        GEOJSON,
        GEOJSON.replace("1583298367250", f'"{TIME}Z", "depth": 9.5').replace(" 9.5]", " -9.5]"),
    ],
)
def test_every_form_gives_the_same_event(write, text):
    for encoding in ("utf-8", "utf-8-sig", "utf-16"):
        assert read_events(write(text, encoding)) == [EVENT]


@pytest.mark.parametrize("saved_as", ["cp1251", "utf-8", "utf-16"])
def test_a_declared_code_page(write, saved_as):
    text = format_origin(replace(EVENT, comment="Байкал")).replace("UTF-8", "windows-1251")
    assert read_events(write(text, saved_as))[0].comment == "Байкал"


def test_a_cmtsolution_gives_its_hypocentre_and_mw(write):
    events = read_events(write(CMT * 2))
    assert [replace(event, magnitude=round(event.magnitude, 4)) for event in events] == [EVENT] * 2
    assert read_events(write(CMT.replace("4.954502e22", "0")))[0].magnitude == 4.1
    assert read_events(write(CMT.replace("-20.5000", " 67000")))[0].latitude == -20.6


def test_obspy_agrees_on_its_own_example(tmp_path):
    catalog = obspy.read_events()
    catalog.write(tmp_path / "list.xml", format="QUAKEML")
    for ours, theirs in zip(read_events(tmp_path / "list.xml"), catalog, strict=True):
        place = theirs.preferred_origin()
        assert obspy.UTCDateTime(ours.time) == place.time
        assert (ours.latitude, ours.longitude) == (place.latitude, place.longitude)
        assert ours.depth_km == pytest.approx(place.depth / 1000)
        assert ours.magnitude == theirs.preferred_magnitude().mag
        assert event_from_obspy(theirs) == ours


@pytest.mark.parametrize("name", ["ndk/tests/data/multiple_events.ndk", "SCML"])
def test_obspy_agrees_on_ndk_and_seiscomp_xml(tmp_path, name):
    path = files("obspy") / "io" / name
    if name == "SCML":
        obspy.read_events().write(path := tmp_path / "list.xml", format=name)
    for ours, theirs in zip(read_events(path), obspy.read_events(path), strict=True):
        place = next(one for one in theirs.origins if one.origin_type != "centroid")
        assert obspy.UTCDateTime(ours.time) == place.time
        assert (ours.latitude, ours.longitude) == (place.latitude, place.longitude)
        assert ours.magnitude == pytest.approx(theirs.magnitudes[0].mag, abs=0.05)


def test_a_day_above_12_settles_every_slashed_date(write):
    text = "time,lat,lon\n04/03/2020 05:06:07,1,2\n18/11/2021 02:53:04,1,2"
    assert [event.time.month for event in read_events(write(text))] == [3, 11]
    assert read_events(write(text.replace("18/11", "11/18")))[0].time.month == 4


def test_real_lists(shared):
    (samos,) = read_events(shared / "events/samos-2020/event.xml")
    assert (samos.id, samos.comment) == ("noa2020vipzs", "Dodecanese Islands, Greece")
    theirs = obspy.read_events(shared / "events/samos-2020/event.xml")[0]
    assert samos.magnitude == theirs.preferred_magnitude().mag
    geonet = shared / "inputs/GeoNet_CMT_solutions.csv"
    assert len(read_events(geonet)) == len(geonet.read_text().splitlines()) - 1


def test_ids_that_would_coincide_stay_whole(write):
    ids = ["smi:one/7", "smi:two/7", "smi:two/8"]
    events = read_events(write(quakeml(*[origin("a")] * 3, ids=ids)))
    assert [event.id for event in events] == ["smi:one/7", "smi:two/7", "8"]


@pytest.mark.parametrize(
    ("old", "new", "told"),
    [
        ("-20.5,-179.25", "-179.25,-20.5", "line 2: latitude .* swapped"),
        ("9.5", "9500", "line 2: a depth of 9500 km"),
        ("4.4", "-99", "line 2: a magnitude"),
        ("9.5", "9,5", "line 2: has 7 columns"),
        (",9.5", "", "line 2: has 5 columns"),
        ("-20.5", "", r"line 2: column 3 \(latitude\): has no value"),
        (TIME, "2020-03-04 05:06", "line 2: .* does not give the second"),
        (TIME, "03/04/2020 05:06:07", "line 2: .* day or the month"),
        ("time", "Time (CST)", "line 2: .* zone CST"),
        ("time", "Local Time", "line 2: .* zone LOCAL"),
        ("depth", "Depth (yd)", "line 1: column 5 .* unknown unit"),
        ("longitude", "Lon (W)", "line 2: .* negative and to the south or west"),
        ("4.4", "9.99", "line 2: a magnitude"),
        ("9.5", "-9.9", "line 2: a depth"),
        ("-20.5,-179.25", "0,0", "line 2: the epicentre is at 0"),
        (CSV, quakeml(origin("a") + "<type>not existing</type>"), "ev1 is withdrawn"),
        (
            CSV,
            CSV.replace("mag", "mag,status").replace("4.4", "4.4,deleted"),
            "line 2: .* withdrawn",
        ),
        (CSV, '{"type": "Point"}', "not whole GeoJSON"),
        (CSV, NDK[:200], "line 1: .* 5 lines"),
        ("longitude", "x", "line 1: there is no column for the longitude"),
        ("ev1", f'"ev0,{TIME},1,2,3,4\nev1', "line 2: .*quote"),
        (CSV, "", "is not QuakeML"),
        (CSV, CSV.splitlines()[0], "holds no event"),
        (CSV, quakeml(origin("a"))[:-30], "damaged XML"),
        (CSV, quakeml(""), "event 1 .* has no origin"),
        (CSV, "<FDSNStationXML/>", "Give QuakeML"),
        (CSV, '<!DOCTYPE a [<!ENTITY b "c">]><quakeml>&b;</quakeml>', "entities"),
    ],
)
def test_faults_are_named(write, old, new, told):
    with pytest.raises(MtinvError, match=told):
        read_events(write(CSV.replace(old, new)))


def test_a_faulty_row_does_not_hide_the_others(write):
    fault, event = scan_events(write(CSV.replace("\nev1", "\nev0,soon,1,2,3,4\nev1")))
    assert (fault.line, event) == (2, EVENT)


@given(st.sampled_from([CSV, CMT, NDK, GEOJSON, quakeml(origin("a"))]), st.data())
def test_any_damage_gives_events_or_our_error(write, text, data):
    for _ in range(3):
        start = data.draw(st.integers(0, len(text)))
        piece = data.draw(st.text(max_size=4) | st.sampled_from(['"', "\n", "9" * 400, "1e308"]))
        text = text[:start] + piece + text[start + data.draw(st.integers(0, 5)) :]
    try:
        events = read_events(write(text))
    except MtinvError as error:
        assert error.path
    else:
        assert all(abs(event.latitude) <= 90 for event in events)
