"""An analyst's first motions, in each form that they come in. All picks here are synthetic."""

import numpy as np
import pytest
from obspy import Catalog, UTCDateTime
from obspy.core.event import Arrival, Event, Origin, Pick, WaveformStreamID

from mtinv.core.errors import MtinvError
from mtinv.core.first_motions import Polarity
from mtinv.formats.events.polarities import format_polarities, read_polarities

TIME = UTCDateTime(2020, 1, 2)
BOTH = [Polarity("BK.CMB", 1), Polarity("NA.SABA", -1)]


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "picks.txt").write_text(text)
        return read_polarities(tmp_path / "picks.txt")

    return read


def pick(station, polarity, phase="P", late_s=5, channel="BHZ", **more):
    stream = WaveformStreamID("BK", station, "00", channel)
    return Pick(time=TIME + late_s, waveform_id=stream, polarity=polarity, phase_hint=phase, **more)


@pytest.mark.parametrize("words", ["+ -", "+1 -1", "U D", "c d", "up down", "Positive negative"])
@pytest.mark.parametrize(
    "form",
    [
        "BK.CMB {}\nNA.SABA {}\n",
        "# picks\nBK.CMB.00.BHZ,{}\nNA.SABA,{} # weak\nBK.SAO,?\n",
        "Net;Sta;Polarity\nBK;CMB;{}\nNA;SABA;{}\nBK;SAO;\n",
        "My picks\npolarity station network\n{} CMB BK\n{} SABA NA\n",
    ],
)
def test_tables(read, form, words):
    assert read(form.format(*words.split())) == BOTH


def test_a_written_table_reads_back_exactly(read):
    given = [*BOTH, Polarity("NAN", -1, False, 0.1 + 0.2, 0.0), Polarity("007", 1, True, 123.456)]
    for polarities in (given, []):
        assert read(format_polarities(polarities)) == polarities


@pytest.mark.parametrize(
    ("text", "told"),
    [
        ("CMB +\nSAO sideways\n", "line 2: 'sideways' is not a polarity"),
        ("CMB +\nSAO 2\n", "line 2: '2' is not a polarity"),
        ("CMB +\nSAO -\nBK.CMB -\n", "line 3: BK.CMB is up in line 1, but down in line 3"),
        ("BK CMB +\n", "line 1: is neither a header"),
        ("station,polarity,onset\nCMB,+,loud\n", "line 2: 'loud' is not an onset"),
        ("station,polarity,azimuth\nCMB,+,999\n", "line 2: the azimuth 999"),
        ("station,polarity,distance_km\nCMB,+,-4\n", "line 2: the distance -4"),
        ("station polarity distance azimuth\nCMB +      78\n", "line 2: has 3 columns"),
        ("station,polarity\n,U\nCMB,+\n", "line 2: '' is not a station"),
        ("station,polarity,az\nCMB,+,east\n", "line 2: column 3 .* is not a number"),
        ("# mtinv first motions, format version 2\nCMB +\n", "line 1: has format version 2"),
        ("\n", "holds no first motions"),
    ],
)
def test_a_bad_table_is_refused_with_its_line(read, text, told):
    with pytest.raises(MtinvError, match=told) as caught:
        read(text)
    assert caught.value.remedy
    assert caught.value.path.name == "picks.txt"


def test_picks_that_agree_count_once_and_networks_are_told_apart(read):
    text = "station,polarity,onset,azimuth\nBK.A,+,e,\nBK.A,+,i,10\nCI.A,-,e,\n"
    assert read(text) == [Polarity("BK.A", 1, True, None, 10), Polarity("CI.A", -1, False)]


def test_python_values():
    assert read_polarities({"BK.CMB": np.int64(1), "NA.SABA": "down", "SAO": 0}) == BOTH
    assert read_polarities(BOTH) == BOTH
    for bad in ({"CMB": True}, {"CMB": [1]}, {3: 1}, {"CMB": 1, "BK.CMB": -1}, 5, ["CMB"]):
        with pytest.raises(MtinvError) as caught:
            read_polarities(bad)
        assert caught.value.remedy


def test_quakeml_gives_the_first_p_of_each_station(tmp_path):
    picks = [
        pick("A", "positive", None, onset="impulsive"),
        pick("B", "negative", "Pn", onset="emergent"),
        pick("B", "positive", "Pg", late_s=8),
        pick("C", "positive", "S"),
        pick("D", "positive", evaluation_status="rejected"),
        pick("E", "undecidable"),
        pick("F", "positive", channel="BHN"),
        pick("G", "positive"),
        pick("H", "positive", "PmP"),
    ]
    arrivals = [
        Arrival(pick_id=picks[0].resource_id, phase="Pg", distance=1.0, azimuth=30.0),
        Arrival(pick_id=picks[7].resource_id, phase="S"),
    ]
    origins = [Origin(time=TIME), Origin(time=TIME, arrivals=arrivals)]
    event = Event(picks=picks, origins=origins, preferred_origin_id=origins[1].resource_id)
    event.write(tmp_path / "event.xml", "QUAKEML")
    expected = [Polarity("BK.A", 1, True, 111.195, 30.0), Polarity("BK.B", -1, False)]
    assert read_polarities(tmp_path / "event.xml") == read_polarities(event) == expected


def test_one_of_several_events_is_chosen_by_its_id(tmp_path):
    torn = [pick("A", "positive"), pick("A", "negative", channel="HHZ")]
    events = [Event(resource_id="smi:local/one", picks=torn), Event(resource_id="smi:local/two")]
    events[1].picks = [pick("B", "negative")]
    Catalog(events).write(path := tmp_path / "events.xml", "QUAKEML")
    assert read_polarities(path, "two") == [Polarity("BK.B", -1)]
    for name, told in ((None, "2 events"), ("x", "0 have the id"), ("one", "up in pick 1.*pick 2")):
        with pytest.raises(MtinvError, match=told):
            read_polarities(path, event_id=name)
