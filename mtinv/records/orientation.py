"""Where a sensor's channels point, and the matrix that takes them to Z, R, T."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mtinv.core.arrays import Floats
from mtinv.core.errors import MtinvError
from mtinv.core.greens import zrt_from_zne
from mtinv.records.raw import ChannelEpoch, Direction, Record

ROTATED = ("R", "T")

_BY_LETTER = {"Z": Direction(0, -90), "N": Direction(0, 0), "E": Direction(90, 0)}
# A vertical's SEED dips, up and down, as they come out when taken for SAC's inclinations.
_SEED_DIPS = {"Z": (-180, 0)}
# Three perpendicular axes span a volume of 1. Below this, two of them are nearly the same.
_LEAST_VOLUME = 0.5
_AGREE_DEGREES = 2.0


def _vector(direction: Direction) -> Floats:
    """Up, north, east."""
    azimuth, dip = math.radians(direction.azimuth), math.radians(direction.dip)
    level = math.cos(dip)
    return np.array([-math.sin(dip), level * math.cos(azimuth), level * math.sin(azimuth)])


def angle_between(one: Direction, other: Direction) -> float:
    """In degrees."""
    return math.degrees(math.acos(np.clip(_vector(one) @ _vector(other), -1, 1)))


def readings(epoch: ChannelEpoch | None) -> list[Direction]:
    """The directions that an epoch may mean: by SEED's dip, then by SAC's inclination."""
    if epoch is None or epoch.direction is None:
        return []
    azimuth, dip = epoch.direction
    return [epoch.direction, *([Direction(azimuth, dip - 90)] if epoch.dip_in_doubt else [])]


def _suits(letter: str, direction: Direction) -> bool:
    """Z must be nearer to the vertical, and N and E nearer to the horizontal."""
    steep = abs(direction.dip) > 45
    return abs(direction.dip) <= 90 and steep == {"Z": True, "N": False, "E": False}.get(
        letter, steep
    )


def _volume(directions: Sequence[Direction]) -> float:
    vectors = np.array([_vector(direction) for direction in directions])
    return math.sqrt(max(np.linalg.det(vectors @ vectors.T), 0))


def _best_set(options: Sequence[Sequence[Direction]]) -> tuple[Direction, ...] | None:
    """The most nearly perpendicular choice of one option per channel, if it is possible at all.

    All channels are read by one convention where that can be done.
    """
    if not all(options):
        return None
    alike = [tuple(one[end] for one in options) for end in (0, -1)]
    best = max([*alike, *itertools.product(*options)], key=lambda one: round(_volume(one), 2))
    return best if _volume(best) >= _LEAST_VOLUME else None


def with_seed_dips(records: Sequence[Record]) -> list[Record]:
    """One sensor's records, mended if SAC's `cmpinc` holds SEED's dip, as PySEP writes it.

    Then the horizontals have 0 and seem to point up, or the vertical has -90.
    """
    dips = [(one.codes.channel[-1], one.direction.dip) for one in records if one.direction]
    level = {dip for letter, dip in dips if letter in "NE12RT"}
    if level != {-90} and not any(dip == -180 for _, dip in dips):
        return list(records)
    return [
        replace(one, direction=Direction(way.azimuth, way.dip + 90))
        if (way := one.direction) and way.dip in _SEED_DIPS.get(one.codes.channel[-1], (-90,))
        else one
        for one in records
    ]


def orient(
    records: Sequence[Record], epochs: Sequence[ChannelEpoch | None]
) -> tuple[tuple[Direction, ...], list[str]]:
    """The directions of up to three channels, and warnings.

    A record's own header comes first, because records may have been rotated since the metadata
    were written. Then come the metadata, and last the letters Z, N and E.
    """
    letters = [record.codes.channel[-1] for record in records]
    names = ", ".join(record.codes.channel for record in records)

    def suited(letter: str, found: Sequence[Direction | None]) -> list[Direction]:
        return [one for one in found if one and _suits(letter, one)]

    headers = [suited(c, [record.direction]) for c, record in zip(letters, records, strict=True)]
    listed = [suited(c, readings(epoch)) for c, epoch in zip(letters, epochs, strict=True)]
    lettered = [suited(letter, [_BY_LETTER.get(letter)]) for letter in letters]
    stated = [header or other for header, other in zip(headers, listed, strict=True)]
    if found := _best_set(stated):
        return found, [
            f"{record.codes.channel} points to azimuth {one.azimuth:g}, dip {one.dip:g} by its "
            "header, which is used, but elsewhere by its metadata"
            for record, one, others in zip(records, found, listed, strict=True)
            if others and min(angle_between(one, other) for other in others) > _AGREE_DEGREES
        ]
    if found := _best_set(listed):
        return found, [f"the headers of {names} give impossible directions; the metadata are used"]
    # What is stated of the vertical, its polarity, holds even if the horizontals are in doubt.
    vertical = [
        (s if c == "Z" else []) or n for c, s, n in zip(letters, stated, lettered, strict=True)
    ]
    mixed = [one or other for one, other in zip(stated, lettered, strict=True)]
    found = _best_set(mixed)
    if found is None or _volume(found) < 0.99:
        found = _best_set(vertical)
    cause = f"the directions of {names} are missing or impossible"
    if found is None:
        raise MtinvError(f"{cause}, and the channel letters do not tell them")
    return found, [f"{cause}; they are taken from the channel letters"]


def rotated_direction(record: Record, back_azimuth: float) -> tuple[Direction, list[str]]:
    """The direction of a channel named R or T.

    Its header is believed if it lies along that axis, either way. Programs that rotate often
    leave the old north and east there.
    """
    turn = 180 if record.codes.channel.endswith("R") else 270
    expected, stated = Direction((back_azimuth + turn) % 360, 0), record.direction
    if stated is None:
        return expected, []
    if stated.azimuth not in (0, 90) and abs(angle_between(stated, expected) - 90) > 70:
        return stated, []
    if angle_between(stated, expected) <= _AGREE_DEGREES:
        return expected, []
    return expected, [
        f"{record.codes.channel} has azimuth {stated.azimuth:g} in its header; "
        f"by its letter it is taken to point to {expected.azimuth:.0f}"
    ]


def zrt_matrix(directions: Sequence[Direction], back_azimuth: float) -> Floats:
    """The (3, channels) weights that give Z, R and T. A row is zero if it cannot be formed.

    Without a third channel, Z needs a vertical one, and R and T need two horizontal ones.
    """
    vectors = np.array([_vector(direction) for direction in directions]).reshape(-1, 3)
    targets = zrt_from_zne(back_azimuth)
    matrix: Floats = targets @ np.linalg.pinv(vectors)
    formed = np.linalg.norm(matrix @ vectors - targets, axis=1) < 0.05
    formed[1:] = formed[1:].all()
    return np.where(formed[:, None] & (np.abs(matrix) > 1e-9), matrix, 0.0)
