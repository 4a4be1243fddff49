"""Which warnings a reader meets first."""

from pathlib import Path
from typing import get_args

from mtinv.core.notices import Code, Notice, StationReport
from mtinv.report.text.warnings import alerts_and_notes, routine_absences


def test_the_pressing_ones_come_first_and_like_ones_are_merged():
    routine = [Notice("partial_record", f"S{n} is short") for n in range(28)]
    alerts, notes = alerts_and_notes([*routine, Notice("depth", "deep"), Notice("rival", "two")])
    assert [group.texts for group in alerts] == [["two"], ["deep"]]
    assert [group.texts for group in notes] == [["S0 is short (and 27 more of this kind)"]]


def test_stations_out_of_range_take_one_line():
    far = [StationReport(f"XX.S{n}.", Notice("distance", "too far", n)) for n in range(25)]
    dead = StationReport("XX.D.", Notice("dead", "dead"))
    assert routine_absences([*far, dead]) == ([("XX.S0 and 24 others", "too far")], [dead])


def test_every_code_is_documented():
    page = (Path(__file__).parents[2] / "docs" / "warnings.md").read_text()
    assert [
        code for kind in get_args(Code) for code in get_args(kind) if f"`{code}`" not in page
    ] == []
