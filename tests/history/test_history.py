"""An event has one history: its folder, the database and the exports always show one solution."""

import csv
import json
import random
import shlex
import shutil
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest
from auto_support import read_solution, synthetic_event
from catalog_support import OwnProcess

from mtinv.app.save import save
from mtinv.app.session import Readers, Session
from mtinv.auto.estimator.choices import read_choices
from mtinv.cli.routine import mtreview
from mtinv.core.errors import MtinvError
from mtinv.formats.events.polarities import read_polarities
from mtinv.formats.solutions.entries import read_entries
from mtinv.jobs.history import top
from mtinv.jobs.history.change import ConflictError
from mtinv.jobs.history.solutions import file_digest, read_history

DATA = Path(__file__).parents[1] / "data"
READERS = Readers(mtreview._inversion, mtreview._records)
RULES = "band_hz = [0.02, 0.05]\nmin_depth_km = 8\nmax_depth_km = 12\nsearch_epicentre = false\n"
# Kills the process at the Nth renaming of a file or a folder, which is how all is written.
KILLED = """
import os, sys
from mtinv.cli.classic.mtinv import main

left = int(sys.argv.pop())

def count(event, _):
    global left
    if event == "os.rename" and not (left := left - 1):
        os.kill(os.getpid(), 9)

sys.addaudithook(count)
main(sys.argv[1:])
"""


class Project:
    """A catalogue of one synthetic event, and all that a network may do to it."""

    def __init__(self, home, run):
        self.home, self.run, self.folder = home, run, home / "catalog/ev"
        self.database = home / "mtinv.sqlite"
        self.magnitude, self.kind, self.depth_km = 4.6, "earthquake", 8

    def solve(self, *more):
        row = f"ev,2020-03-04T05:06:07,40,20,10,{self.magnitude},{self.kind}"
        (self.home / "events.csv").write_text(f"id,time,lat,lon,depth,mag,type\n{row}\n")
        words = "events=events.csv path=records velmod=wus rules=rules.toml noreport"
        return self.run(["mtcatalog", *words.split(), *more], self.home)

    def redo(self):
        self.solve("redo")

    def revise(self):
        self.magnitude, self.kind = round(self.magnitude + 0.01, 2), "earthquake"
        self.solve()

    def withdraw(self):
        self.kind = "not existing"
        self.solve()

    def _next_depth(self):
        self.depth_km = 8 + (self.depth_km - 7) % 5
        return self.depth_km

    def review(self, session=None):
        session = session or Session(self.folder, READERS)
        fitted = session.solve(session.start).refit(depth_km=self._next_depth())
        return save(session, fitted, f"at {self.depth_km} km", None, author="duty")

    def by_hand(self):
        self.run(f"mtinv par=mtinv.par fixz={self._next_depth()} sqlite", self.folder)

    def run_sh(self):
        for line in (self.folder / "run.sh").read_text().splitlines()[2:]:
            self.run([word for word in shlex.split(line) if word != "plot"], self.folder)

    def remove(self, number=None):
        number = number or self.rows("SELECT max(number) FROM solutions")[0][0]
        self.run(f"mtcatalog remove={number}", self.home)

    def kill(self, after):
        words = ["par=mtinv.par", f"fixz={self._next_depth()}", "sqlite", str(after)]
        return subprocess.run([sys.executable, "-c", KILLED, *words], cwd=self.folder).returncode

    def rows(self, query):
        with closing(sqlite3.connect(self.database)) as connection:
            return connection.execute(query).fetchall()

    def assert_views_agree(self):
        """Returns the history."""
        self.run("mtcatalog csv=all.csv", self.home)
        history, (entry,) = read_history(self.folder), read_entries(self.database)
        exported = list(csv.DictReader((self.home / "all.csv").read_text().splitlines()))
        own, withdrawn = history.own, entry.status == "withdrawn"
        assert (self.folder / "withdrawn.txt").exists() == withdrawn
        places = sorted(place for (place,) in self.rows("SELECT place FROM solutions"))
        assert places == sorted(f"catalog/ev/solutions/{one.number}" for one in history.solutions)
        for one in history.solutions:
            assert {name: file_digest(one.path / name) for name in one.files} == one.files
        for name in ("solution.json", "solution.xml", "CMTSOLUTION", "mtinv.par", "run.sh"):
            assert (self.folder / name).read_bytes() == (own.path / name).read_bytes(), name
        if withdrawn and own.is_automatic:
            assert entry.document is None and not exported
        else:
            shown = read_solution(self.folder)
            assert entry.document["tensor_dyne_cm"] == shown["tensor_dyne_cm"]
            assert entry.automatic == own.is_automatic
            assert [float(row["depth_km"]) for row in exported] == [shown["depth_km"]]
        return history


@pytest.fixture(scope="module")
def solved(run, tmp_path_factory):
    home = tmp_path_factory.mktemp("history")
    places = [(20, 70), (110, 95), (200, 80), (290, 110)]
    synthetic_event(3, count=4, places=places).write(home / "records")
    (home / "rules.toml").write_text(RULES)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("mtinv.routine.catalog.run.LocalWorkers", OwnProcess)
        Project(home, run).solve()
        yield home


@pytest.fixture
def project(solved, run, tmp_path):
    return Project(shutil.copytree(solved, tmp_path / "project", symlinks=True), run)


def numbers(history):
    return [one.number for one in history.solutions]


@pytest.mark.parametrize("seed", range(4))
def test_every_view_agrees_after_any_steps_and_no_analysts_solution_is_lost(project, seed):
    draw, reviews = random.Random(seed), set()
    steps = ["redo", "revise", "withdraw", "review", "by_hand", "run_sh", "remove", "kill"]
    history = project.assert_views_agree()
    for step in draw.sample(steps, len(steps)) + draw.choices(steps, k=4):
        if step == "remove" and len(history.solutions) < 2:
            continue
        before = history
        project.kill(draw.randrange(1, 45)) if step == "kill" else getattr(project, step)()
        history = project.assert_views_agree()
        if step == "remove":
            (gone,) = set(numbers(before)) - set(numbers(history))
            reviews.discard(gone)
        if step in ("run_sh", "withdraw"):
            assert history.solutions == before.solutions, step
        reviews |= {one.number for one in history.solutions if not one.is_automatic}
        assert reviews <= set(numbers(history)), step
        assert history.own.number == max(reviews or numbers(history)), step


def test_an_unedited_run_sh_adds_nothing_and_an_edited_one_is_an_analysts(project):
    before = read_solution(project.folder)
    project.run_sh()
    project.redo()
    assert numbers(project.assert_views_agree()) == [1]
    assert read_solution(project.folder) == before and before["checks"]
    project.review()
    project.run_sh()
    own = project.assert_views_agree().own
    assert (own.number, own.author, own.comment) == (2, "duty", "at 9 km")
    par = project.folder / "mtinv.par"
    par.write_text(par.read_text().replace(" y ", " n ", 1))
    project.run_sh()
    own = project.assert_views_agree().own
    assert (own.number, own.is_automatic) == (3, False)
    assert own.document()["event"] == before["event"]
    project.by_hand()
    project.run_sh()
    assert numbers(project.assert_views_agree()) == [1, 2, 3, 4]
    for home in (project.folder, project.folder / "solutions/4"):
        assert read_choices(home / "choices.json").options.depth_km == project.depth_km


def test_a_newer_automatic_solution_displaces_no_review_until_that_is_removed(project):
    session = Session(project.folder, READERS)
    project.review()
    with pytest.raises(ConflictError):
        project.review(session)
    project.magnitude = 4.7
    assert "keeps an analyst's solution" in project.solve().err
    history = project.assert_views_agree()
    assert (history.own.number, history.newer.number) == (2, 3)
    assert (project.folder / "report.html").exists()
    project.remove(2)
    assert project.assert_views_agree().own.number == 3
    assert not (project.folder / "report.html").exists()
    assert (project.folder / "solutions/removed-2/mtinv.par").exists()
    project.run(read_solution(project.folder)["commands"][-1], project.folder)
    assert numbers(project.assert_views_agree()) == [1, 3]


def test_a_trial_with_another_out_does_not_take_over_the_event(project):
    before = project.rows("SELECT * FROM events")
    assert "trials" in project.solve("out=trial", "velmod=cus").err
    assert read_solution(project.home / "trial/ev")["settings"]["mtauto"]["model"] == "cus"
    assert project.rows("SELECT * FROM events") == before
    assert numbers(project.assert_views_agree()) == [1]


def test_a_solution_made_in_a_copy_joins_the_events_history_only_on_request(project):
    copy = shutil.copytree(project.folder, project.folder.with_name("copy"), symlinks=True)
    project.run("mtinv par=mtinv.par fixz=8", copy)
    assert numbers(project.assert_views_agree()) == [1]
    project.run("mtinv par=mtinv.par fixz=12 sqlite", copy)
    assert project.assert_views_agree().own.document()["depth_km"] == 12
    assert read_solution(copy)["depth_km"] == 12
    project.run_sh()
    assert numbers(project.assert_views_agree()) == [1, 2]


def test_a_damaged_database_or_a_full_disk_changes_nothing(project, monkeypatch):
    def contents():
        files = (path for path in project.folder.rglob("*") if path.is_file())
        return {
            path: path.read_bytes()
            for path in files
            if path.name[0] != "." and not path.is_symlink()
        }

    before, whole = contents(), project.database.read_bytes()
    project.database.write_text("damaged " * 999)
    with pytest.raises(MtinvError, match="not a database"):
        project.review()
    assert contents() == before
    project.database.write_bytes(whole)

    def copy_up(own, name, *more, real=top._copy_up):
        if own.number == 2 and name == "report.html":
            raise OSError(28, "No space left on device")
        return real(own, name, *more)

    monkeypatch.setattr(top, "_copy_up", copy_up)
    with pytest.raises(OSError, match="No space"):
        project.review()
    assert numbers(project.assert_views_agree()) == [1]


def test_ctrl_c_while_the_top_is_written_waits_until_it_is_whole(project, monkeypatch):
    def copy_up(*given, real=top._copy_up):
        signal.raise_signal(signal.SIGINT)
        return real(*given)

    with monkeypatch.context() as patch:
        patch.setattr(top, "_copy_up", copy_up)
        project.run("mtinv par=mtinv.par fixz=12 sqlite", project.folder, status=130)
    assert read_solution(project.folder)["depth_km"] == 12
    assert project.rows("SELECT count(*), max(pending) FROM solutions, events") == [(2, None)]


def test_an_edited_file_is_set_aside_and_a_strangers_is_left(project):
    (project.folder / "CMTSOLUTION").write_text("edited")
    (project.folder / "report.html").write_text("mine")
    (library := next(project.folder.glob("*.glib"))).write_text("changed")
    project.magnitude = 4.7
    told = project.solve("report").err
    assert (project.folder / "earlier-1/CMTSOLUTION").read_text() == "edited"
    assert (project.folder / "earlier-1" / library.name).read_text() == "changed"
    assert (project.folder / "report.html").read_text() == "mine"
    assert "earlier-1" in told and "report_mtinv.html" in told
    project.assert_views_agree()


def test_a_review_of_another_event_in_the_same_folder_does_not_prevail(project, run, tmp_path):
    project.review()
    lone = shutil.copytree(project.folder, tmp_path / "lone", symlinks=True)
    words = f"evla=40 evlo=20 evdp=10 mag=4.6 path={project.home}/records out={lone}"
    run(f"mtauto ot=2021-01-01T00:00:00 {words}", status=1)
    assert (lone / "no_solution.txt").exists() and not (lone / "solution.json").exists()
    assert (lone / "solutions/2/solution.json").exists()


def released_folder(home, name):
    """A release's folder with an earlier run, as that release set it aside."""
    folder = shutil.copytree(DATA / name, home)
    earlier = folder / "earlier-1"
    earlier.mkdir()
    for file in ("mtinv.par", "run.sh"):
        shutil.copy(folder / file, earlier)
    (earlier / "solution.json").write_text(json.dumps(read_solution(folder) | {"depth_km": 99}))
    (earlier / "notes.txt").write_text("mine")
    return folder


@pytest.mark.parametrize("name", ["mtauto-0cee236", "mtauto-6456266"])
def test_a_released_folder_is_read_as_it_is_and_migrated_whole(run, tmp_path, name):
    folder = released_folder(tmp_path / "out", name)
    stored, listing = read_solution(folder), sorted(folder.iterdir())
    assert [one.document()["depth_km"] for one in read_history(folder).solutions] == [
        99,
        stored["depth_km"],
    ]
    assert sorted(folder.iterdir()) == listing
    run("mtinv par=mtinv.par fixz=9", folder)
    first, second, third = read_history(folder).solutions
    assert (first.path / "notes.txt").read_text() == "mine" and any(first.path.glob("*.glib"))
    assert second.document() == stored and second.is_automatic
    assert (third.is_automatic, read_solution(folder)["depth_km"]) == (False, 9)


def test_where_a_released_folder_and_its_database_differ_both_solutions_are_kept(run, tmp_path):
    """The row was a review's, and an automatic run has since replaced it in the folder."""
    database = Path(shutil.copy(DATA / "catalog-6456266.sqlite", tmp_path / "mtinv.sqlite"))
    with closing(sqlite3.connect(database)) as connection, connection:
        (place,) = connection.execute("SELECT coalesce(folder, 'ev') FROM events").fetchone()
        connection.execute("UPDATE events SET folder = ?", (place,))
        connection.execute(
            "UPDATE solutions SET automatic = 0, "
            'document = replace(document, \'"author":"automatic"\', \'"author":null\')'
        )
    folder = released_folder(tmp_path / place, "mtauto-6456266")
    (folder / "mtinv.sqlite").symlink_to(database)
    run("mtinv par=mtinv.par fixz=9 AutoAuth sqlite", folder)
    history, (entry,) = read_history(folder), read_entries(database)
    assert [one.is_automatic for one in history.solutions].count(False) == 1
    assert len(list(read_entries(database, history=True))) == len(history.solutions) == 4
    assert not entry.automatic and read_solution(folder)["settings"]["author"] is None


def test_version_1_of_a_history_opens():
    """An automatic solution of a synthetic event and an analyst's, without their libraries."""
    history = read_history(DATA / "history-v1")
    assert [(one.number, one.author) for one in history.solutions] == [
        (1, "automatic"),
        (2, "duty"),
    ]
    assert history.own.document()["depth_km"] == 9 and history.own.event.magnitude == 4.6
    first = history.numbered(1).path
    choices = read_choices(first / "choices.json")
    assert len(choices.lines()) == 4 and choices.options.autoshift
    for picks in (choices.options.polarities, read_polarities(first / "mtinv.polarities")):
        assert [one.sign for one in picks] == [1, -1]


def test_a_history_that_begins_after_trials_or_loses_its_last_solution_keeps_the_working_files(
    project,
):
    folder = shutil.copytree(project.folder, project.home / "classic", symlinks=True)
    shutil.rmtree(folder / "solutions")
    (folder / "solution.json").unlink()
    (folder / "mtinv.sqlite").unlink(missing_ok=True)
    par = (folder / "mtinv.par").read_text()
    for words in ("fixz=8", "fixz=9 AutoAuth sqlite"):
        project.run(f"mtinv par=mtinv.par {words}", folder)
    assert [one.document()["depth_km"] for one in read_history(folder).solutions] == [9]
    assert read_solution(folder)["depth_km"] == 9 and (folder / "mtinv.par").read_text() == par
    project.run("mtcatalog remove=1", folder)
    assert not (folder / "solution.json").exists() and (folder / "mtinv.par").read_text() == par
