"""Make mtinv/data/coasts.npz from Natural Earth's land, which is in the public domain.

    npm pack world-atlas@2.0.2 && tar xzf world-atlas-2.0.2.tgz
    python tools/make_coasts.py package/land-10m.json

`steps` (2, n) sum to longitudes and latitudes in 0.01°, and `starts` are the rings' first points.
A ring's longitudes run on across 180°.
"""

import json
import sys
from pathlib import Path

import numpy as np


def rings(topology: dict) -> list[np.ndarray]:
    scale, shift = (topology["transform"][key] for key in ("scale", "translate"))
    arcs = [np.cumsum(arc, axis=0) * scale + shift for arc in topology["arcs"]]
    found = []
    for geometry in topology["objects"]["land"]["geometries"]:
        for indices in (ring for polygon in geometry["arcs"] for ring in polygon):
            ring = np.vstack([arcs[i] if i >= 0 else arcs[~i][::-1] for i in indices])
            ring[:, 0] = np.unwrap(ring[:, 0], period=360)
            if abs(ring[-1, 0] - ring[0, 0]) > 180:  # Antarctica, which is closed over the pole
                ring = np.vstack([ring, [ring[-1, 0], -90], [ring[0, 0], -90]])
            ring[:, 0] -= 360 * np.round(ring[:, 0].mean() / 360)
            if np.ptp(ring[:, 1]) > 0.015:
                found.append(np.round(100 * ring).astype(np.int32))
    return found


if __name__ == "__main__":
    land = rings(json.loads(Path(sys.argv[1]).read_text()))
    np.savez_compressed(
        Path(__file__).parents[1] / "mtinv/data/coasts.npz",
        steps=np.diff(np.vstack(land), axis=0, prepend=0).T.astype(np.int32, order="C"),
        starts=np.cumsum([0, *map(len, land[:-1])]),
    )
