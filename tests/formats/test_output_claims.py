"""QuakeML and the e-mail text claim no more than a synthetic solution holds."""

from dataclasses import replace
from pathlib import Path

import obspy
import pytest
from lxml import etree
from report_support import made_up_solution

from mtinv.core.notices import Notice
from mtinv.core.signal import Band
from mtinv.formats.solutions.document import solution_document
from mtinv.formats.solutions.quakeml import format_quakeml
from mtinv.report.publish import write_solution
from mtinv.report.text.email import email_text

SCHEMA = Path(obspy.__file__).parent / "io/quakeml/data/QuakeML-1.2.xsd"


@pytest.fixture(scope="module")
def solution():
    return made_up_solution()


def quakeml(solution, **changes):
    tree = etree.fromstring(
        format_quakeml([solution_document(replace(solution, **changes))]).encode()
    )
    etree.XMLSchema(file=SCHEMA).assertValid(tree)
    return tree


def in_band(fit, low_hz, high_hz, used=True):
    return replace(fit, line=replace(fit.line, band=Band(low_hz, high_hz)), used=used)


def test_the_periods_span_all_bands_in_use(solution):
    first, *others = solution.stations
    bands = (in_band(first, 0.01, 0.05), in_band(first, 0.05, 0.2), in_band(first, 0.2, 1, False))
    tree = quakeml(solution, stations=(replace(first, bands=bands), *others))
    assert [tree.findtext(f".//{{*}}{end}estPeriod") for end in ("short", "long")] == ["5", "100"]


def test_a_depth_that_the_bulletin_decided_is_not_called_inverted(solution):
    assert quakeml(solution).findtext(".//{*}depthType") == "from moment tensor inversion"
    decided = quakeml(solution, warnings=(Notice("stated_depth", "It decided.", 3),))
    assert decided.findtext(".//{*}depthType") == "other"


@pytest.mark.parametrize(
    ("stated", "told"),
    [(None, "scaling law"), ("scaling law", "scaling law"), ("rules", "rules"), ("fit", "fit")],
)
def test_a_duration_says_where_it_came_from(solution, stated, told):
    settings = {"model": "wus"} | ({"duration_from": stated} if stated else {})
    tensor = quakeml(solution, settings={"mtauto": settings}).find(".//{*}momentTensor")
    assert (tensor.find("{*}sourceTimeFunction") is None) == (told == "scaling law")
    assert told in tensor.findall("{*}comment/{*}text")[-1].text


def test_the_email_counts_stations_and_gives_its_exponent(solution):
    text = email_text(replace(solution, stations=solution.stations * 3))
    assert "Used=6 " in text
    assert text.count("XX.S00.-D") == 1
    rows = text.splitlines()
    heads = [row for row in rows if "Eigenvalues" in row or "Tensor Elements" in row]
    assert [row.endswith("x10^22 (dyne x cm)") for row in heads] == [True] * 3
    mxx = float(rows[rows.index(heads[0]) + 1].split()[0])
    assert mxx * 1e22 == pytest.approx(solution.tensor.ned[0], rel=1e-3)


def test_the_email_is_written_and_spares_a_file_of_the_user(solution, tmp_path):
    write_solution(solution, tmp_path)
    assert (tmp_path / "solution.txt").read_text() == email_text(solution)
    (tmp_path / "solution.txt").write_text("mine")
    assert "solution_mtinv.txt" in write_solution(solution, tmp_path).warnings[-1]
    assert (tmp_path / "solution.txt").read_text() == "mine"
