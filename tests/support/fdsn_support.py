"""An FDSN server on loopback, after version 1.2 of the web service specification.

It knows only the parameters that every service must support, and answers any other with 400.
"""

import gzip
import hashlib
import io
import re
import threading
import time
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from functools import cache
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

import numpy as np
import obspy
from obspy.core.event import Event, EventDescription, Magnitude, Origin
from obspy.core.inventory import Channel, Inventory, Network, Response, Station

CODES = ("network", "station", "location", "channel")
BOX = ("minlatitude", "maxlatitude", "minlongitude", "maxlongitude")
PARAMETERS = {
    "event": {"eventid", *BOX, "starttime", "endtime", "minmagnitude"},
    "station": {*CODES, *BOX, "starttime", "endtime", "level"},
    "dataselect": {*CODES, "starttime", "endtime"},
}
ORIGIN = obspy.UTCDateTime("2020-03-04T05:06:07.25")


@dataclass
class Fault:
    """What the next `times` requests of a service get, if they are for `station`.

    `how` is a status, or silent, trickle, cut (short of its stated length), garbage, drop or
    bad gzip.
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


@cache
def _parsed(content):
    return obspy.read_events(io.BytesIO(content), "QUAKEML")[0]


def _md5(*parts):
    return hashlib.md5(":".join(parts).encode()).hexdigest()


class Centre(ThreadingHTTPServer):
    """`events` maps ids to QuakeML, and `log` holds (time, service, query) of each request.

    With a `password` or a `token`, records need it. `authorizations` has each such header,
    and `routes` is the answer to a router's query.
    """

    daemon_threads = True

    def __init__(self, events, inventory, stream):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.events, self.inventory, self.stream = dict(events), inventory, stream
        self.faults, self.log, self.lock = [], [], threading.Lock()
        self.password = self.token = self.eida_token = None
        self.authorizations, self.routes, self.most_events = [], {}, 999
        self.url = f"http://127.0.0.1:{self.server_port}"

    def asked(self, service, station=None):
        """The times of the requests to a service."""
        return [t for t, s, q in self.log if s == service and station in (None, q.get("station"))]

    def event(self, query):
        if "eventid" in query:
            return self.events.get(query["eventid"], b"")
        south, north, west, east = (float(query[key]) for key in BOX)
        start, end = (obspy.UTCDateTime(query[key]) for key in ("starttime", "endtime"))
        found = [
            event
            for event in map(_parsed, self.events.values())
            if start <= (origin := event.origins[0]).time <= end
            and south <= origin.latitude <= north
            and west <= origin.longitude <= east
            and event.magnitudes[0].mag >= float(query.get("minmagnitude", -9))
        ]
        if len(found) > self.most_events:
            return 413
        return _written(obspy.Catalog(found), "QUAKEML") if found else b""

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
        if isinstance(body, int):
            return body, b"Error: too much"
        return 200 if body else 204, body

    def _is_let_in(self, centre):
        """By a bearer token, or by RFC 2617's digest at queryauth."""
        header = self.headers.get("Authorization", "")
        if centre.token:
            return header == f"Bearer {centre.token}"
        sent = dict(re.findall(r'(\w+)="([^"]*)"', header))
        secret = _md5(sent.get("username", ""), "FDSN", centre.password or "")
        return not centre.password or sent.get("response") == _md5(
            secret, "n", _md5("GET", self.path)
        )

    def _send(self, status, body, **headers):
        self.send_response(status)
        for name, value in {"Content-Length": len(body), **headers}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def do_POST(self):
        centre, body = self.server, self.rfile.read(int(self.headers["Content-Length"])).decode()
        if self.path.endswith("dataselect/1/auth"):
            right = body == centre.eida_token
            return self._send(
                200 if right else 400, (f"guest:{centre.password}" if right else body).encode()
            )
        return self._send(
            200, next(text for key, text in centre.routes.items() if key in body).encode()
        )

    def do_GET(self):
        centre, address = self.server, urlsplit(self.path)
        service = re.sub(r"^/fdsnws/|/1/query(auth)?$", "", address.path)
        centre.authorizations += filter(None, [header := self.headers.get("Authorization")])
        if service == "dataselect" and not self._is_let_in(centre):
            challenge = {"WWW-Authenticate": 'Digest realm="FDSN", nonce="n"'}
            asks = address.path.endswith("auth")
            self._send(401 if asks else 403, f"refused: {header}".encode(), **challenge)
            return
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
        headers = {key: value.format(path=self.path) for key, value in fault.headers.items()}
        if (
            status == 200
            and fault.how in ("", "bad gzip")
            and "gzip" in self.headers["Accept-Encoding"]
        ):
            body = gzip.compress(body, 1)
            body = body[:20] + b"\xff" * 40 + body[60:] if fault.how else body
            headers["Content-Encoding"] = "gzip"
        self.send_response(status)
        for name, value in {"Content-Length": len(body), **headers}.items():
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


def quakeml(
    event_id, time=ORIGIN, latitude=-20.0, longitude=179.5, comment="SYNTHETIC", mag=4.4, **more
):
    event = Event(
        resource_id=f"smi:test/fdsnws/event/1/query?eventid={event_id}",
        origins=[Origin(time=time, latitude=latitude, longitude=longitude, depth=9000)],
        magnitudes=[Magnitude(mag=mag)],
        **more,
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


def synthetic_network(made, times):
    """The inventory of an `auto_support.Synthetic`, and its records as if at each origin time.

    The noise at their ends is mirrored, so that they fill the span that is asked for.
    """
    from auto_support import AXIS, CHANNELS, seismometer

    stations, stream = [], obspy.Stream()
    added, start_s = (round(240 / AXIS.step_s), round(60 / AXIS.step_s)), AXIS.start_s - 240
    for site, period_s, rows in zip(made.stations, made.periods_s, made.counts, strict=True):
        sensor, place = seismometer(period_s), (site.latitude, site.longitude, 0)
        response = Response.from_paz(
            [0j, 0j],
            list(sensor.poles),
            sensor.constant / 250,
            1,
            "M/S",
            "COUNTS",
            1,
            normalization_factor=250,
        )
        stations.append(Station(site.station, *place))
        for (code, (azimuth, incidence)), counts in zip(CHANNELS.items(), rows, strict=True):
            channel = Channel(code, "00", *place, 0, azimuth, incidence - 90, response=response)
            stations[-1].channels.append(channel)
            header = dict(zip(CODES, ("XX", site.station, "00", code), strict=True))
            samples = np.pad(np.round(counts).astype(np.int32), added, "reflect")
            for origin in times:
                timing = {"starttime": origin + start_s, "delta": AXIS.step_s}
                stream += obspy.Trace(samples, header | timing)
    return Inventory([Network("XX", stations)]), stream
