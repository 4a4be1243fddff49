"""An FDSN server on loopback, after version 1.2 of the web service specification.

It knows only the parameters that every service must support, and answers any other with 400.
"""

import io
import threading
import time
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

import numpy as np
import obspy
from obspy.core.event import Event, EventDescription, Magnitude, Origin
from obspy.core.inventory import Channel, Inventory, Network, Response, Station

CODES = ("network", "station", "location", "channel")
BOX = ("minlatitude", "maxlatitude", "minlongitude", "maxlongitude")
PARAMETERS = {
    "event": {"eventid"},
    "station": {*CODES, *BOX, "starttime", "endtime", "level"},
    "dataselect": {*CODES, "starttime", "endtime"},
}
ORIGIN = obspy.UTCDateTime("2020-03-04T05:06:07.25")


@dataclass
class Fault:
    """What the next `times` requests of a service get, if they are for `station`.

    `how` is a status, or silent, trickle, cut (short of its stated length), garbage or drop.
    """

    service: str
    how: int | str
    times: float = np.inf
    station: str | None = None
    headers: dict = field(default_factory=dict)


def _matches(query, *codes):
    return all(
        any(fnmatchcase(code, p.replace("--", "")) for p in query.get(name, "*").split(","))
        for name, code in zip(CODES, codes, strict=True)
    )


def _written(thing, kind, **options):
    stream = io.BytesIO()
    thing.write(stream, format=kind, **options)
    return stream.getvalue()


class Centre(ThreadingHTTPServer):
    """`events` maps ids to QuakeML, and `log` holds (time, service, query) of each request."""

    daemon_threads = True

    def __init__(self, events, inventory, stream):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.events, self.inventory, self.stream = dict(events), inventory, stream
        self.faults, self.log, self.lock = [], [], threading.Lock()
        self.url = f"http://127.0.0.1:{self.server_port}"

    def asked(self, service, station=None):
        """The times of the requests to a service."""
        return [t for t, s, q in self.log if s == service and station in (None, q.get("station"))]

    def event(self, query):
        return self.events.get(query.get("eventid"), b"")

    def station(self, query):
        edges = (-90, 90, -180, 180)
        south, north, west, east = (float(query.get(k, e)) for k, e in zip(BOX, edges, strict=True))
        span = {key: obspy.UTCDateTime(query[key]) for key in ("starttime", "endtime")}
        inventory = self.inventory.select(**span)
        for network in inventory:
            for site in network:
                inside = south <= site.latitude <= north and west <= site.longitude <= east
                site.channels = [
                    one
                    for one in site
                    if inside
                    and _matches(query, network.code, site.code, one.location_code, one.code)
                ]
            network.stations = [site for site in network if site.channels]
        inventory.networks = [network for network in inventory if network.stations]
        level = query.get("level", "station")
        return _written(inventory, "STATIONXML", level=level) if inventory.networks else b""

    def dataselect(self, query):
        stream = obspy.Stream([t for t in self.stream if _matches(query, *t.id.split("."))])
        stream = stream.slice(*(obspy.UTCDateTime(query[key]) for key in ("starttime", "endtime")))
        return b"".join(_written(trace, "MSEED", reclen=512) for trace in stream.copy())


class _Handler(BaseHTTPRequestHandler):
    def log_message(self, *_):
        pass

    def _answer(self, centre, service, query):
        if service not in PARAMETERS:
            return 404, b"Error 404: Not Found"
        if unknown := set(query) - PARAMETERS[service]:
            return 400, f"Error 400: unknown parameters {unknown}".encode()
        body = getattr(centre, service)(query)
        return 200 if body else 204, body

    def do_GET(self):
        centre, address = self.server, urlsplit(self.path)
        service = address.path.removeprefix("/fdsnws/").removesuffix("/1/query")
        query = dict(parse_qsl(address.query))
        with centre.lock:
            centre.log.append((time.monotonic(), service, query))
            faults = (f for f in centre.faults if f.service == service and f.times > 0)
            fault = next((f for f in faults if f.station in (None, query.get("station"))), None)
            fault = fault or Fault(service, "")
            fault.times -= 1
            status, body = self._answer(centre, service, query)
        if fault.how in ("silent", "drop"):
            time.sleep(2 * (fault.how == "silent"))
            return
        if isinstance(fault.how, int):
            status, body = fault.how, b"" if fault.how == 204 else b"Error %d: sorry" % fault.how
        if fault.how == "garbage":
            body = b"<html><body>Please log in</body></html>"
        self.send_response(status)
        for name, value in {"Content-Length": len(body), **fault.headers}.items():
            self.send_header(name, value)
        self.end_headers()
        with suppress(ConnectionError):
            while fault.how == "trickle" and body:
                self.wfile.write(body[:1])
                body = body[1:]
                time.sleep(0.02)
            self.wfile.write(body[:1024] if fault.how == "cut" else body)


@contextmanager
def serving(events, inventory, stream):
    with Centre(events, inventory, stream) as centre:
        threading.Thread(target=centre.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield centre
        finally:
            centre.shutdown()


def holdings(folder, event_id):
    """What a centre serves from a folder of quakes.xml, stations/ and waveforms/."""
    events = {event_id: (folder / "quakes.xml").read_bytes()}
    return events, obspy.read_inventory(folder / "stations/*"), obspy.read(folder / "waveforms/*")


def quakeml(event_id, time=ORIGIN, latitude=-20.0, longitude=179.5, comment="SYNTHETIC"):
    event = Event(
        resource_id=f"smi:test/fdsnws/event/1/query?eventid={event_id}",
        origins=[Origin(time=time, latitude=latitude, longitude=longitude, depth=9000)],
        magnitudes=[Magnitude(mag=4.4)],
        event_descriptions=[EventDescription(comment)],
    )
    return _written(obspy.Catalog([event]), "QUAKEML")


def synthetic_holdings():
    """Event ev1 beside the 180° meridian, and counts that are random numbers.

    EAST lies across the meridian, FAR is 2,000 km away, OLD had closed, and ACC is an
    accelerometer. TWO has two sensors, of which only the HH has records.
    """
    sites = {
        "NORTH": (-19.0, 179.5, "00", ["BH"]),
        "EAST": (-20.0, -179.2, "", ["BH"]),
        "SOUTH": (-21.5, 179.4, "00", ["BH", "HH"]),
        "TWO": (-20.2, 178.0, "10", ["BH", "HH"]),
        "FAR": (-38.0, 176.0, "", ["BH"]),
        "OLD": (-19.5, 179.0, "", ["BH"]),
        "ACC": (-19.6, 179.9, "", ["HN"]),
    }
    response = Response.from_paz(
        [0j, 0j], [-0.037 + 0.037j, -0.037 - 0.037j], 1e9, 1, "M/S", "COUNTS"
    )
    random, stations, stream = np.random.default_rng(0), [], obspy.Stream()
    for name, (latitude, longitude, location, kinds) in sites.items():
        stations.append(Station(name, latitude, longitude, 0))
        for code in (kind + axis for kind in kinds for axis in "ZNE"):
            channel = Channel(code, location, latitude, longitude, 0, 0, response=response)
            channel.start_date = ORIGIN - 1e8
            channel.end_date = ORIGIN - 1e7 if name == "OLD" else None
            stations[-1].channels.append(channel)
            header = dict(zip(CODES, ("XX", name, location, code), strict=True))
            counts = random.integers(-999, 999, 7200, dtype=np.int32)
            if (name, code[0]) != ("TWO", "B"):
                stream += obspy.Trace(counts, header | {"starttime": ORIGIN - 3600})
    return {"ev1": quakeml("ev1")}, Inventory([Network("XX", stations)]), stream
