"""The phrases of the report that depend on the solution."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from mtinv.core.geometry import geodesic, wrap_longitude
from mtinv.core.notices import Correction
from mtinv.core.parameters import Event, StationLine
from mtinv.formats.base.text import format_time
from mtinv.formats.solutions.document import depth_is_given, interval, level_percent
from mtinv.report.canvas.charts import number

_KINDS = {
    "isotropic": "Isotropic source",
    "double_couple": "Double couple",
    "deviatoric": "Deviatoric moment tensor",
    "full": "Full moment tensor",
    "forward": "Forward run: the source was given, not inverted for",
}


def sentence(text: str) -> str:
    """The text with a capital at its start and one stop at its end."""
    return f"{text[:1].upper()}{text[1:].rstrip('.')}."


def setting(value: Any) -> str:
    """A setting's value in a few words."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, dict) and {"station", "sign", "clear"} <= set(value):
        return _polarity(value)
    if isinstance(value, list):
        if len(value) > 6 and all(isinstance(item, int | float) for item in value):
            return f"{setting(value[0])} to {setting(value[-1])} ({len(value)} values)"
        nested = any(isinstance(item, list) for item in value)
        return ("; " if nested else ", ").join(map(setting, value)) or "none"
    return number(value) if isinstance(value, float) else str(value)


def flattened(settings: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """The settings that have a value, with dotted names for those in a table of their own."""
    for name, value in settings.items():
        if isinstance(value, dict):
            yield from flattened(value, f"{prefix}{name}.")
        elif value is not None:
            yield f"{prefix}{name}", value


def correction_text(correction: Correction) -> str:
    """A correction as an order, such as `Turn by 40°, reverse T`."""
    steps, (z, r, t) = [], map(abs, correction.gains)
    if correction.turn_degrees:
        steps.append(f"turn by {correction.turn_degrees:g}°")
    if names := [name for name, gain in zip("ZRT", correction.gains, strict=True) if gain < 0]:
        steps.append(f"reverse {'all' if len(names) == 3 else ' and '.join(names)}")
    sizes = {"Z ": z, "R ": r, "T ": t}
    if r == t:
        sizes = {"": z} if z == r else {"Z ": z, "R and T ": r}
    steps += [f"scale {part}by {size:g}" for part, size in sizes.items() if size != 1]
    if correction.shift_s is not None:
        steps.append(f"shift by {correction.shift_s:+g} s")
    text = ", ".join(steps)
    return text[:1].upper() + text[1:]


def line_correction(line: StationLine) -> str:
    """What a station line does to its records, if anything, beside leaving components out."""
    z, r, t = (gain or 1.0 for gain in line.gains)
    return correction_text(Correction((z, r, t), line.turn_degrees, None))


def _polarity(pick: dict[str, Any]) -> str:
    sense = "up" if pick["sign"] > 0 else "down"
    return f"{pick['station']} {sense}" if pick["clear"] else f"{pick['station']} {sense} (unclear)"


def _by_station(ids: list[str]) -> str:
    """Stations and channels, as in `BK.CMB.00 BHZ/BHN, BK.SAO`."""
    channels: dict[str, list[str]] = {}
    for codes in (each.split(".") for each in ids):
        channels.setdefault(".".join(codes[:3]).rstrip("."), []).extend(codes[3:])
    return ", ".join(f"{name} {'/'.join(codes)}".strip() for name, codes in channels.items())


def _place(where: dict[str, Any]) -> str:
    north, east = where["latitude"], wrap_longitude(where["longitude"])
    return f"{abs(north):.3f}°{'NS'[north < 0]} {abs(east):.3f}°{'EW'[east < 0]}"


def _time(text: str) -> str:
    return f"{text[:10]} {text[11:22]} UTC"


def _origin(event: dict[str, Any]) -> str:
    depth = "" if event["depth_km"] is None else f", {event['depth_km']:g} km"
    return f"{_time(event['time'])}, {_place(event)}{depth}"


def origin_text(event: Event) -> str:
    """A stated origin's time, place and depth."""
    return _origin(vars(event) | {"time": format_time(event.time)})


@dataclass(frozen=True)
class Wording:
    """Phrases about the content of a `solution.json`."""

    document: dict[str, Any]

    @property
    def kind(self) -> str:
        return _KINDS[self.document["constraint"]]

    @property
    def title(self) -> str:
        event = self.document["event"]
        return str(event["comment"].strip() or f"Event {event['id'] or 'of ' + event['time'][:10]}")

    @property
    def time(self) -> str:
        return _time(self.document["origin_time"])

    @property
    def place(self) -> str:
        return _place(self.document)

    @property
    def stated(self) -> str:
        """The origin that the user gave."""
        return _origin(self.document["event"])

    @property
    def review(self) -> tuple[str, str] | None:
        """If an analyst has reviewed it: a phrase on who did and when, and their comment."""
        settings, phrase = self.document["settings"], "Reviewed"
        if not isinstance(review := settings.get("review"), dict):
            return None
        if author := settings.get("author"):
            phrase += f" by {author}"
        if time := review.get("time"):
            phrase += f" on {time[:10]} at {time[11:16]} UTC"
        return phrase, review.get("comment", "")

    @property
    def moves(self) -> list[str]:
        """How the solution's time and place differ from the stated ones."""
        d, event, texts = self.document, self.document["event"], []
        if abs(d["ts0_s"]) >= 0.005:
            side = "before" if d["ts0_s"] > 0 else "after"
            texts.append(f"origin {round(abs(d['ts0_s']), 2):g} s {side} the stated time")
        path = geodesic(event["latitude"], event["longitude"], d["latitude"], d["longitude"])
        if path.distance_km >= 0.05:
            way = f"azimuth {round(path.azimuth) % 360}°"
            texts.append(f"centroid {path.distance_km:.1f} km from the stated epicentre, {way}")
        return texts

    @property
    def level(self) -> str:
        return f"{level_percent(self.document):g} %"

    @property
    def station_count(self) -> str:
        count = len({station["id"] for station in self.document["stations"] if station["used"]})
        return f"{count} station{'s' * (count != 1)}"

    @property
    def volume_change(self) -> str:
        return "expanding" if self.document["k"] > 0 else "contracting"

    @property
    def exponent(self) -> int:
        """The power of ten that the tensor's elements are given in."""
        return math.floor(math.log10(self.document["m0_dyne_cm"] or 1))

    @property
    def checks(self) -> list[tuple[str, int, list[tuple[str, str, str]]]]:
        """For each check, how many passed, and the others as (result, detail, names)."""
        passed = Counter[str]()
        others: dict[str, dict[tuple[str, str], list[str]]] = {}
        for each in self.document["checks"]:
            groups = others.setdefault(each["check"], {})
            if each["result"] == "passed":
                passed[each["check"]] += 1
            else:
                outcome = each["result"], each["detail"] or ""
                groups.setdefault(outcome, []).append(each["id"])
        return [
            (name, passed[name], [(*key, _by_station(groups[key])) for key in sorted(groups)])
            for name, groups in others.items()
        ]

    def moment(self, value_dyne_cm: float) -> str:
        """A moment in units of 10 to the `exponent`."""
        return number(value_dyne_cm / 10.0**self.exponent, ".3f")

    def bounds(self, key: str, digits: int) -> str:
        """An interval, with ≤ or ≥ at an open end; nothing if the value has none."""
        ends = interval(self.document, key) or ()
        signs = {}
        if key in self.open_ended:
            tried = [trial[key] for trial in self.document["trials"]]
            signs = {min(tried): "≤", max(tried): "≥"}
        return " to ".join(signs.get(end, "") + number(end, f".{digits}f") for end in ends)

    @property
    def open_ended(self) -> list[str]:
        """The values whose interval reaches the edge of the range searched."""
        return list((self.document.get("uncertainty") or {}).get("open_ended", ()))

    @property
    def depth_is_given(self) -> bool:
        return depth_is_given(self.document)
