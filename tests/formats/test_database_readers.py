"""A user who may only read the catalogue, and a catalogue on a network's disk."""

import os
import shutil
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing
from pathlib import Path

import pytest
from large_catalog_support import write_catalog

from mtinv.formats.solutions import journal
from mtinv.formats.solutions.connection import transaction

DATA = Path(__file__).parents[1] / "data"
# It loads its modules first, since the other user may not be allowed to.
READER = """
import os, sqlite3, sys
import mtinv.formats.solutions.entries, mtinv.report.text.catalog
from mtinv.cli.routine.mtcatalog import main
main(["list", "db=" + sys.argv[1]])
os.setgid(65534), os.setuid(65534)
print("reading", flush=True)
for _ in range(int(sys.argv[3])):
    assert not main(["list", "db=" + sys.argv[2]])
if sys.argv[4:]:
    print("plain", sqlite3.connect(sys.argv[2]).execute("SELECT count(*) FROM events").fetchone())
"""


@pytest.fixture
def folder():
    if getattr(os, "geteuid", lambda: 1)():
        pytest.skip("only root can become another user")
    with tempfile.TemporaryDirectory() as name:
        Path(name).chmod(0o755)
        yield Path(name)


def reader(tmp_path, database, *words):
    own = shutil.copy(DATA / "catalog-v1.sqlite", tmp_path)
    line = [sys.executable, "-c", READER, own, database, *words]
    process = subprocess.Popen(line, stdout=subprocess.PIPE, text=True)
    assert "reading\n" in iter(process.stdout.readline, "")
    return process


def test_a_catalogue_at_rest_answers_plain_sql(folder, tmp_path):
    with reader(tmp_path, write_catalog(folder / "a.sqlite", 2), "1", "plain") as process:
        assert process.stdout.read().endswith("plain (2,)\n")


@pytest.mark.parametrize("name", ["catalog-v1", "catalog-v2", "catalog-6456266", "catalog-v3"])
def test_a_copy_without_its_log_is_listed_and_left_alone(folder, tmp_path, name):
    database = Path(shutil.copyfile(DATA / f"{name}.sqlite", folder / "a.sqlite"))
    folder.chmod(0o777)  # where a reader's own log would shut the owner out
    with reader(tmp_path, database, "1") as process:
        assert process.stdout.read()
    assert (process.returncode, list(folder.iterdir())) == (0, [database])


@pytest.mark.parametrize("mode", ["WAL", "DELETE"])
def test_the_list_beside_a_writer(folder, tmp_path, mode):
    database = write_catalog(folder / "a.sqlite", 2)
    with closing(sqlite3.connect(database)) as connection:
        connection.execute(f"PRAGMA journal_mode = {mode}")
    with reader(tmp_path, database, "60") as process:
        while process.poll() is None:
            with transaction(database) as connection:
                connection.execute("UPDATE events SET inputs = hex(randomblob(9))")
        assert (process.returncode, process.stdout.read().count("Mw")) == (0, 120)


def test_a_file_on_a_networks_disk_gets_the_rollback_journal(tmp_path, monkeypatch):
    (share := tmp_path.resolve() / "a share").mkdir()
    shutil.copy(DATA / "catalog-v3.sqlite", share / "a.sqlite")
    mounted = str(share).replace(" ", "\\040")
    (tmp_path / "mounts").write_text(f"/dev/a / ext4 rw 0 0\nserver:/a {mounted} nfs4 rw 0 0\n")
    monkeypatch.setattr(journal, "_MOUNTS", tmp_path / "mounts")
    for place, mode in ((share, "delete"), (tmp_path, "wal")):
        with transaction(place / "a.sqlite") as connection:
            assert connection.execute("PRAGMA journal_mode").fetchone()[0] == mode
