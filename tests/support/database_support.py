"""Rows for a catalogue whose events have no folders, for the tests of what reads them."""

from datetime import UTC, datetime

from mtinv.formats.solutions import database
from mtinv.formats.solutions.connection import transaction
from mtinv.formats.solutions.entries import stored_event


def insert(connection, document, automatic=None):
    """Enter a solution as its event's own. By default its document says if it is automatic."""
    if automatic is None:
        automatic = document["settings"].get("author") == "automatic"
    event = database.enrol(connection, stored_event(document["event"]))["number"]
    row = database.SolutionRow(automatic, datetime.now(UTC))
    number = database.insert_solution(connection, event, document, row)
    database.set_own_solution(connection, event, number, "solved", "")


def add_solution(path, document, automatic=None):
    with transaction(path) as connection:
        insert(connection, document, automatic)


def add_failure(path, event, reason, status="failed"):
    with transaction(path) as connection:
        database.record_failure(
            connection, database.enrol(connection, event)["number"], reason, status
        )
