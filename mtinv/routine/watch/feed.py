"""An event service, polled over a sliding window and compared with what is stored.

That works at every service, and is the only way to notice an event that has vanished.
"""

import sqlite3
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta

from mtinv.core.errors import MtinvError
from mtinv.core.parameters import Event
from mtinv.formats.base.text import format_time
from mtinv.formats.events.origin import WithdrawnError
from mtinv.formats.solutions.connection import transaction
from mtinv.formats.solutions.database import enrol, withdraw
from mtinv.routine.catalog.schedule import Catalog
from mtinv.routine.fetch.centres import Access, Centres
from mtinv.routine.fetch.client import Centre, RequestError
from mtinv.routine.fetch.origins import Region, event_by_id, events_between
from mtinv.routine.fetch.selection import Reach, Selection
from mtinv.routine.watch import state
from mtinv.routine.watch.state import Watched

_LATENCY = timedelta(seconds=30)  # from the ground to a real-time archive
_ASK_AGAIN = timedelta(minutes=30)  # after an event that has left the list but still exists

Log = Callable[[str], None]


def _values(event: Event) -> tuple[object, ...]:
    return event.id, event.time, event.latitude, event.longitude, event.depth_km, event.magnitude


def _described(event: Event) -> str:
    size = "" if event.magnitude is None else f"M {event.magnitude:.1f} "
    return f"{size}at {format_time(event.time)[:21]}, {event.latitude:.2f} {event.longitude:.2f}"


@dataclass
class Feed:
    """The events of the first centre of `access` in a region, as far back as `window`."""

    access: Access
    region: Region
    least_magnitude: float | None
    window: timedelta
    _told: set[str] = field(default_factory=set)
    _asked: dict[int, datetime] = field(default_factory=dict)

    def _known(self, connection: sqlite3.Connection, event: Event) -> tuple[int, Watched | None]:
        """An event's number: by its id however far its origin has moved, or else by its origin."""
        if event.id and (named := state.watched(connection, "e.id = ?", event.id)):
            return named[0].number, named[0]
        number = int(enrol(connection, event, merge=True)["number"])
        return number, next(iter(state.watched(connection, "e.number = ?", number)), None)

    def _take(
        self, catalog: Catalog, event: Event, listed: set[str], now: datetime
    ) -> tuple[int, str]:
        """Store an origin if it is new or revised. Returns the event's number, and what to tell."""
        reach = Reach.of(event, Selection(rules=catalog.rules))
        due = max(reach.waves_end(reach.plan.distances_km[1]) + _LATENCY, now)
        with transaction(catalog.database) as connection:
            number, known = self._known(connection, event)
            if known and known.origin.id != event.id and known.origin.id in listed:
                return number, f"{event.id}: a duplicate of {known.name}"
            if known and _values(known.origin) == _values(event) and not known.is_withdrawn:
                return number, ""
            state.watch(connection, number, event, due)
        news = f"{'revised' if known else 'new'}, {_described(event)}"
        return number, f"{event.id}: {news}; due at {format_time(due)[11:19]}"

    def _ask_after(self, centre: Centre, catalog: Catalog, event: Watched, now: datetime) -> str:
        """An event that has left the list may only have become too small, or moved away."""
        self._asked[event.number] = now
        try:
            found = event_by_id(centre, event.origin.id)[0]
        except RequestError as error:
            return f"{event.name}: is no longer listed, and asking for it failed: {error}"
        if isinstance(found, Event):
            number, told = self._take(catalog, found, set(), now)
            if number == event.number:
                return told
            reason = f"it is a duplicate of {found.id}"
        elif found is None or isinstance(found, WithdrawnError):
            reason = "the event service no longer has it"
        else:
            return f"{event.name}: {found.cause}"
        with transaction(catalog.database) as connection:
            withdraw(connection, event.number, reason)
        return f"{event.name}: withdrawn: {reason}"

    def poll(self, catalog: Catalog, now: datetime, log: Log) -> bool:
        """Bring the database up to date with the service, and say whether anything changed.

        The window reaches back from the last poll that had an answer, so an outage loses no event.
        """
        centre = Centres(replace(self.access, pace_folder=catalog.pace_folder)).listed[0]
        query = repr((centre.address, tuple(self.region), self.least_magnitude))
        with transaction(catalog.database) as connection:
            last = state.last_poll(connection, query)
        start = min(last or now, now) - self.window
        entries = list(events_between(centre, start, now, self.region, self.least_magnitude))
        events = [entry for entry in entries if isinstance(entry, Event)]
        gone = {entry.event.id for entry in entries if isinstance(entry, WithdrawnError)}
        told = [
            e.cause
            for e in entries
            if isinstance(e, MtinvError) and not isinstance(e, WithdrawnError)
        ]
        if not (entries or last):
            log(f"no events since {format_time(start)[:19]}; waiting for new ones")
        listed, seen = {event.id for event in events}, set()
        for event in events:
            number, text = self._take(catalog, event, listed, now)
            seen.add(number)
            told.append(text)
        with transaction(catalog.database) as connection:
            state.set_last_poll(connection, query, now)
            recent = state.watched(connection, "e.time > ? AND e.id != ''", format_time(start))
            absent = [one for one in recent if one.number not in seen and not one.is_withdrawn]
            for one in (one for one in absent if one.origin.id in gone):
                withdraw(connection, one.number, "the event service says that it does not exist")
                told.append(f"{one.name}: withdrawn by the event service")
        self._asked = {n: time for n, time in self._asked.items() if now - time < _ASK_AGAIN}
        unasked = (
            one for one in absent if one.origin.id not in gone and one.number not in self._asked
        )
        told += [self._ask_after(centre, catalog, one, now) for one in unasked]
        news = [text for text in told if text and text not in self._told]
        self._told = set(told)
        for text in news:
            log(text)
        return bool(news)
