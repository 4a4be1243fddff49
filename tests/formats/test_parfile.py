import contextlib
from dataclasses import replace
from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mtinv.core.errors import MtinvError
from mtinv.core.parameters import StationLine
from mtinv.core.signal import Band
from mtinv.formats.base.text import parse_number, parse_time
from mtinv.formats.classic.parfile import format_parameters, read_parameters

HEAD = "CM Cañón #2\nOT 2005/06/12,15:41:46.25\nEV 41 87 29 5.1 -116.573 33.529 14\n"
V4 = "BAR CI 00 wus 3 2 0.03 0.10 256 0.25 1.0 2.0 d 0 y -1.5 2.0 Surf/Pnl # near"
CLEAN = f"{HEAD}{V4}\n"
LINE = StationLine(
    "CI", "BAR", "00", "wus", Band(0.03, 0.1), 256, 0.25, 1, 2, shift_s=-1.5, weight=2
)


@pytest.fixture
def read(tmp_path):
    def call(content):
        path = tmp_path / "x.par"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_parameters(path)

    return call


def test_a_lines_comment_is_kept_and_cannot_become_a_line(read):
    assert read(CLEAN).remarks == ("near",)
    odd = replace(
        read(CLEAN), lines=(replace(LINE, station="A #1"), LINE), remarks=("a\nOT # b", "")
    )
    again = read(format_parameters(odd))
    assert (again.lines, again.remarks) == (odd.lines, ("a OT # b", ""))


def test_event_and_the_three_dialects(read):
    parameters = read(
        f"{CLEAN}BAR CI wus 3 2 0.03 0.10 256 0.25 1 2 d 1 Y -1.5 2\n"
        "BAR CI wus 3 2 0.03 0.10 256 0.25 1 2 v 2 0 -1.5 1 -1 3\n"
        'MT CI "" wus 3 2 0.03 0.10 256 0.25 1 2 d 1 1 -1.5 2\nDB a b\nMT 1 2 3 4 5 6 1.0d22\n'
    )
    event = parameters.event
    assert event.time == datetime(2005, 6, 12, 15, 41, 46, 250_000, UTC)
    assert (event.latitude, event.longitude, event.comment) == (33.529, -116.573, "Cañón #2")
    assert event.tensor.ned == pytest.approx([1e22, 4e22, 6e22, 2e22, 3e22, 5e22])
    assert parameters.lines == (
        LINE,
        replace(LINE, location=None),
        replace(LINE, location=None, motion="v", gains=(2, -2, 6), used=False, weight=1),
        replace(LINE, station="MT", location=""),
    )
    assert read(format_parameters(parameters)).lines == parameters.lines


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-le"),
        CLEAN.encode("latin-1"),
        CLEAN.replace(" ", "\t"),
        CLEAN.replace(" ", "\u00a0"),
        CLEAN.replace("\n", "\n\n   "),
        CLEAN.replace("CM", "cm").replace("OT", "ot").replace("EV", "ev").rstrip(),
        CLEAN.replace("0.03 0.10", "0,03 0,10"),
        CLEAN.replace("0.03", "3.0d-2"),
        CLEAN.replace("2005/06/12,15:41:46.25", "2005-06-12T17:41:46.25+02:00"),
        CLEAN.replace("-116.573", "243.427"),
    ],
)
def test_the_ways_that_people_save_it(read, content):
    found, clean = read(content), read(CLEAN)
    assert found.lines == clean.lines
    assert replace(found.event, longitude=round(found.event.longitude, 6)) == clean.event


def test_the_manuals_example_as_printed(read, shared):
    manual = (shared / "manuals" / "glib2inv.1.txt").read_text()
    example = manual.split("(glib2inv.par)\n")[1].split("\nExample")[0]
    bar, gsc = read(example).lines
    assert (bar.band, bar.dt_s, bar.gains) == (Band(0.03, 0.1), 0.25, (1, 1, 1))
    assert (gsc.station, gsc.band, gsc.dt_s) == ("GSC", Band(0.02, 0.08), 0.4)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.03 0.10", "0.10 0.03", r"line 4: column 7 \(lf\)"),
        ("0.10", "3", r"line 4: column 8 \(hf\).*Nyquist"),
        (" 256", "", "line 4: .*missing"),
        (" -1.5", "", "line 4: .*missing"),
        ("256", "25x", r"line 4: column 9 \(nt\).*not a number"),
        ("256", "99999999", r"line 4: column 9 \(nt\).*GB.*limits"),
        (" y ", " maybe ", r"column 15 \(used\)"),
        ("Surf/Pnl", "Rotational", "line 4: Rotational.*not supported"),
        ("-116.573 33.529", "33.529 -116.573", "line 3: columns 6 and 7.*swapped"),
        (" 14\n", "\n", "line 3: has 6 numbers"),
        ("06/12", "13/12", "line 2: OT.*not a valid time"),
        ("OT 2005/06/12,15:41:46.25\n", "", "no OT line"),
        (V4, "", "no station line"),
        (V4, f"{V4}\nOT 2006-01-01", "line 5: a different OT line is on line 2"),
    ],
)
def test_faults_are_placed_and_named(read, old, new, message):
    with pytest.raises(MtinvError, match=message):
        read(CLEAN.replace(old, new))


ODD_WORDS = st.sampled_from(
    ["", "0", "-1", "1e400", "1e300", "nan", "d", '"', "#", "\n", "OT", "٣"]
)


@given(st.lists(st.tuples(st.integers(0, 29), ODD_WORDS | st.text(max_size=4)), max_size=4))
def test_any_edit_gives_a_value_or_our_error(read, edits):
    words = CLEAN.split(" ")
    for index, word in edits:
        words[index % len(words)] = word
    with contextlib.suppress(MtinvError):
        assert all(line.fault() is None for line in read(" ".join(words)).lines)


@given(st.binary(max_size=200))
def test_any_bytes_give_our_error(read, content):
    with pytest.raises(MtinvError):
        read(content)


@given(st.text("0123456789+-.,eEdDT:/ Z", max_size=26))
def test_numbers_and_times_give_a_value_or_our_error(word):
    with contextlib.suppress(MtinvError):
        assert abs(parse_number(word)) < float("inf")
    with contextlib.suppress(MtinvError):
        assert parse_time(word).tzinfo == UTC


def test_a_comma_that_may_group_thousands_is_refused():
    assert parse_number("0,033") == 0.033
    with pytest.raises(MtinvError, match="thousands"):
        parse_number("1,024")


def test_letters_after_the_weight_name_the_components(tmp_path):
    head = "OT 2020-01-01\nEV 0 0 0 0 20 40 10\n"
    (tmp_path / "p").write_text(f"{head}A XX -- wus 3 2 0.02 0.05 99 1 0 0 d 1 y 0 2.5 RT\n")
    parameters = read_parameters(tmp_path / "p")
    assert (parameters.lines[0].weight, parameters.lines[0].gains) == (2.5, (0, 1, 1))
    assert format_parameters(parameters).endswith(" y 0 2.5 RT\n")
