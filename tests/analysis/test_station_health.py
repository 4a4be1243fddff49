"""Station health over a synthetic catalogue, in which one sensor is turned halfway through."""

from dataclasses import asdict, replace
from datetime import timedelta

import numpy as np
import pytest
from auto_support import FAULTS, ORIGIN, synthetic_event
from database_support import add_solution
from large_catalog_support import template, write_catalog

import mtinv
from mtinv.analysis.station_health import station_health
from mtinv.core.notices import Deviations
from mtinv.formats.base.text import format_time
from mtinv.formats.solutions.document import solution_document
from mtinv.formats.solutions.entries import Entry
from mtinv.report.text.health import findings

PLACES = [(azimuth, 90 + azimuth / 3) for azimuth in range(10, 360, 60)]


def test_a_sensor_that_is_turned_halfway_through_is_named_with_its_date(run, tmp_path):
    for first, change in ((0, lambda counts, *_: counts), (3, FAULTS["rotated"][0])):
        made = synthetic_event(first, count=6, places=PLACES, spread=0.015).planted(2, change)
        solution = mtinv.solve(made.truth, made.write(tmp_path / str(first)), model="wus")
        document = solution_document(solution)
        for day in range(first, first + 3):
            event = replace(made.truth, time=ORIGIN + timedelta(days=day))
            stated = document["event"] | {"id": event.id, "time": format_time(event.time)}
            add_solution(tmp_path / "mtinv.sqlite", document | {"event": stated}, automatic=True)
    told = run("mtcatalog stations", tmp_path).out
    (finding,) = (line for line in told.splitlines() if line.endswith(" events."))
    name, degrees, rest = finding.replace(": horizontals turned ", "°").split("°")
    assert (name, float(degrees)) == ("XX.S02.00", pytest.approx(40, abs=6))
    assert rest.startswith(" clockwise since 2020-03-07")
    assert "turned" in (tmp_path / "stations.html").read_text()


@pytest.mark.parametrize(
    ("change", "days", "told"),
    [
        ({}, range(20), ""),
        ({"gain": 0.1}, range(20), "10 times too small from its first event"),
        ({"gain": 10}, range(10), ""),  # mended since
        ({"gain": 10}, (5, 19), ""),
        ({"rotation_degrees": 180}, range(12, 20), "since 2020-03-16"),
        ({"reversed": True}, range(17, 20), "reversed"),
        ({"delay_s": -6}, range(5, 20), "s early"),
    ],
)
def test_only_what_lasts_is_named(change, days, told):
    random, entries = np.random.default_rng(0), []
    for day in range(20):
        usual = Deviations(np.exp(random.normal(0, 0.3)), 0, False, random.normal(0, 1.5), 0.2)
        measured = asdict(usual) | (change if day in days else {})
        measured["rotation_degrees"] = (
            measured["rotation_degrees"] + random.normal(180, 8)
        ) % 360 - 180
        document = {"checks": [{"id": "XX.A.", "measured": measured}]}
        entries.append(
            Entry(mtinv.Event(ORIGIN + timedelta(day), 1, 2), "solved", "", "", document, True)
        )
    found = findings(*station_health(entries))
    assert len(found) == bool(told)
    assert told in "".join(found)


def test_dead_components_and_stations_that_are_never_usable(run, tmp_path, browser):
    def changes(number):
        document = template()
        for check in document["checks"]:
            if (check["id"], check["check"]) == ("XX.S00.00.BHZ", "dead") and number >= 2:
                check["result"] = "failed"
            if (check["id"], check["check"]) == ("XX.S01.00.BHN", "dead") and number < 4:
                check["result"] = "failed"  # mended since
            if check["id"] == "XX.S03.00" and check["measured"]:
                check["measured"]["gain"] = 590.0
        left_out = [
            {"id": "XX.<B>.", "used": False, "reason": "no response", "reason_code": "no_response"},
            {"id": "XX.FAR.", "used": False, "reason": "too far", "reason_code": "distance"},
        ]
        return {"checks": document["checks"], "stations": document["stations"] + left_out}

    write_catalog(tmp_path / "mtinv.sqlite", 5, changes=changes)
    told = run("mtcatalog stations", tmp_path).out
    assert "XX.S00.00: BHZ dead since 2005-01-01 16:00, in 3 events." in told
    assert "XX.<B>: never usable (no response), in 5 events." in told
    assert "590 times too large" in told
    assert not any(text in told for text in ("BHN", "FAR"))
    with browser.new_page(viewport={"width": 360, "height": 700}) as page:
        page.goto((tmp_path / "stations.html").as_uri())
        assert all(text in page.inner_text("#health") for text in ("XX.<B>", "BHZ dead", "Gain: "))
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
