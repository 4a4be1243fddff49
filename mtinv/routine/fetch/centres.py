"""Data centres by name or address, and the nodes to which a router sends a region's stations."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import cache
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlsplit

from mtinv.core.errors import MtinvError
from mtinv.formats.base.text import decode
from mtinv.routine.fetch.client import Centre, Kind, Limits, query_time
from mtinv.routine.fetch.login import Login, environment_login, read_logins
from mtinv.routine.fetch.pace import Pace

_SERVICES: dict[Kind, str] = {"events": "event", "stations": "station", "waveforms": "dataselect"}
_ROUTERS = {
    "eida-routing": "https://www.orfeus-eu.org/eidaws/routing/1/query",
    "earthscope-federator": "https://service.earthscope.org/irisws/fedcatalog/1/query",
}
# GeoNet's archive is seven days behind, and another host has the last eight.
_RECENT = {"GEONET": ("https://service-nrt.geonet.org.nz", timedelta(days=7.5))}


class Route(NamedTuple):
    """A centre, and the patterns of the networks to ask it for."""

    centre: Centre
    networks: Sequence[str]


def _address(name: str) -> str:
    from obspy.clients.fdsn.header import URL_MAPPINGS

    address = str(URL_MAPPINGS.get(name.upper(), name))
    if re.match(r"\w+://[^/]*@", address):
        remedy = "Put it in the file of credentials=, or in the environment."
        raise MtinvError("the address holds a login, which others could read", remedy)
    if not re.fullmatch(r"https?://[\w.:\[\]-]+(/[\w./~-]*)?", address, re.ASCII):
        names = ", ".join([*sorted(URL_MAPPINGS), *_ROUTERS])
        cause = f"{name[:100]!r} is neither a data centre's name nor its address"
        raise MtinvError(cause, f"Give an address such as https://HOST, or one of {names}.")
    return re.sub(r"(?<!/)/fdsnws(/.*)?$|/$", "", address)


def _key(name: str) -> str:
    """What a login is filed under: a router's name, or a centre's host."""
    router = name.partition("@")[0].lower()
    return router if router in _ROUTERS else urlsplit(_address(name)).netloc.lower()


def _blocks(content: bytes) -> Iterator[tuple[list[str], set[str]]]:
    """Each block of a router's answer: its addresses, and the networks of its selection lines."""
    for block in re.split(r"\n\s*\n", decode(content).strip()):
        urls = re.findall(r"(?m)^(?:\w+SERVICE=)?(https?://\S+)", block)
        networks = set(re.findall(r"(?m)^([\w*?]{1,8})(?:[ \t]+\S+){5}[ \t]*$", block))
        if urls and networks:
            yield (
                [url if url.endswith("query") else f"{url.rstrip('/')}/query" for url in urls],
                networks,
            )


def _check_routes(content: bytes) -> None:
    if not any(_blocks(content)):
        raise MtinvError("holds no route")


@dataclass(frozen=True)
class Access:
    """How data centres are reached. `service` has their names or addresses, with commas.

    `credentials` is a file of logins. Processes that share a `pace_folder` share their turns.
    """

    service: str
    credentials: str | None = None
    limits: Limits = Limits()  # noqa: RUF009 (a named tuple cannot change)
    pace_folder: Path | None = None


class Centres:
    """The centres of an `Access`. Making them asks nothing of any."""

    def __init__(self, access: Access) -> None:
        self._limits = access.limits
        self._pace_of = cache(lambda host: Pace(host, access.pace_folder))
        names = [name.strip() for name in access.service.split(",")]
        self._logins = {_key(name): one for name, one in read_logins(access.credentials).items()}
        if login := environment_login():  # it is for one centre only, the last
            self._logins.setdefault(_key(names[-1]), login)
        self._names = names
        self.choose_for(None)

    def choose_for(self, time: datetime | None) -> None:
        """Take the hosts that have the records of this time."""
        self.listed = [self._named(name, time) for name in self._names]

    def _centre(self, address: str, urls: Mapping[Kind, str], login: Login | None) -> Centre:
        return Centre(address, urls, self._limits, self._pace_of, login or Login())

    def _named(self, name: str, time: datetime | None) -> Centre:
        if (key := _key(name)) in _ROUTERS:
            url = _address(name.partition("@")[2] or _ROUTERS[key])
            login = self._logins.get(key)
            if login and login.user:
                remedy = "Give it under the address of the one node that it is for."
                raise MtinvError(f"a password for {key} would go to all its nodes", remedy)
            return self._centre(key, {"routes": url}, login)
        address = _address(name)
        host, span = _RECENT.get(name.upper(), (address, timedelta(0)))
        records = host if time and datetime.now(UTC) - time < span else address
        urls = {
            kind: f"{address if kind == 'events' else records}/fdsnws/{service}/1/query"
            for kind, service in _SERVICES.items()
        }
        return self._centre(address, urls, self._logins.get(key))

    def _node(self, router: Centre, stations: str, waveforms: str) -> Centre:
        place = urlsplit(waveforms)
        login = self._logins.get(place.netloc.lower(), router.login)
        urls: dict[Kind, str] = {"stations": stations, "waveforms": waveforms}
        return self._centre(f"{place.scheme}://{place.netloc}", urls, login)

    def routes(
        self,
        centre: Centre,
        networks: Sequence[str],
        channels: Sequence[str],
        time: datetime,
        box: Mapping[str, float],
    ) -> list[Route]:
        """Where to ask for these networks in a box: at the centre, or at a router's nodes."""
        if "routes" not in centre.urls:
            return [Route(centre, networks)]
        span = f"{query_time(time)} {query_time(time + timedelta(seconds=1))}"
        lines = [f"{key}={edge}" for key, edge in box.items()]
        lines += [f"{network} * * {channel} {span}" for network in networks for channel in channels]

        def ask(*heading: str) -> list[tuple[list[str], set[str]]]:
            body = "\n".join([*heading, *lines, ""]).encode()
            return list(_blocks(centre.get("routes", _check_routes, body)))

        if centre.address == "eida-routing":
            stations, records = (
                ask(f"service={one}", "format=post") for one in ("station", "dataselect")
            )
            blocks = [(a + b, nets & others) for a, nets in stations for b, others in records]
        else:
            blocks = ask("format=request")
        routes = []
        for urls, served in blocks:
            own = [
                next((u for u in urls if f"/{one}/" in u), "") for one in ("station", "dataselect")
            ]
            if served and all(own):
                routes.append(Route(self._node(centre, *own), sorted(served)))
        return routes
