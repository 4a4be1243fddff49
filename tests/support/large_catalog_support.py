"""A synthetic catalogue of any size, whose solutions are variations of one stored document."""

import json
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
from database_support import insert

from mtinv.core.tensor import ELEMENTS, MomentTensor, moment
from mtinv.formats.base.text import format_time
from mtinv.formats.solutions.connection import transaction

STORED = Path(__file__).parents[1] / "data/mtauto-6456266/solution.json"
START = datetime(2005, 1, 1, tzinfo=UTC)


def template(copies=1):
    """The stored document, with each of its four stations so many times."""
    document = json.loads(STORED.read_text())
    for key in ("stations", "checks"):
        text = json.dumps(document[key])
        named = (text.replace("XX.S0", f"XX.S{copy}") for copy in range(copies))
        document[key] = [one for own in named for one in json.loads(own)]
    return document


def varied(document, number, random, hours=8.0, **changes):
    """Event `number`, at a random place in 6° by 4°, with a random mechanism and grade."""
    time, mw = START + timedelta(hours=hours * number), 3.5 + random.exponential(0.45)
    angles = random.uniform((0, 10, -180), (360, 90, 180))
    tensor = MomentTensor.from_plane(*angles, moment(mw))
    place = {"latitude": random.uniform(37, 41), "longitude": random.uniform(18, 24)}
    event = {"id": f"ev{number}", "comment": "Synthetic", "time": format_time(time)}
    return document | {
        "event": document["event"] | event | place | {"magnitude": round(mw, 1)},
        "origin_time": format_time(time),
        "centroid_time": format_time(time + timedelta(seconds=0.5)),
        **place,
        "mw": mw,
        "m0_dyne_cm": moment(mw),
        "tensor_dyne_cm": dict(zip(ELEMENTS, tensor.ned, strict=True)),
        "planes": [plane._asdict() for plane in tensor.planes],
        "grade": "ABCD"[random.integers(4)],
        "uncertainty": document["uncertainty"] | {"mw": [mw - 0.1, mw + 0.1]},
        **changes,
    }


def write_catalog(database, count, copies=1, changes=lambda number: {}, hours=8.0):
    """Add `count` automatic solutions. `changes` gives other values for an event's document."""
    document, random = template(copies), np.random.default_rng(0)
    for start in range(0, count, 500):
        with transaction(database) as connection:
            for number in range(start, min(start + 500, count)):
                own = varied(document, number, random, hours, **changes(number))
                insert(connection, own, automatic=True)
    return database
