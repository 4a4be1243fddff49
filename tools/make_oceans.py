"""Write mtinv/data/models/oceans.txt from land-110m.json of the npm package world-atlas.

python tools/make_oceans.py land-110m.json
"""

import json
import sys
from pathlib import Path

import numpy as np
from matplotlib.path import Path as Outline
from pyproj import Geod

STEP_DEGREES, SHELF_KM, SMALLEST_KM2 = 2, 300, 30_000
HEADING = f"""\
# ~: the {STEP_DEGREES} degree cells over {SHELF_KM} km from land of {SMALLEST_KM2:,} km2,
# from the north pole and 180 W on. Made with Natural Earth, which is in the public domain.
"""


def outlines(path: Path) -> list[np.ndarray]:
    """The coast of each landmass of a TopoJSON file, as longitudes and latitudes."""
    topology = json.loads(path.read_text())
    scale, shift = (topology["transform"][key] for key in ("scale", "translate"))
    arcs = [np.cumsum(arc, axis=0) * scale + shift for arc in topology["arcs"]]
    polygons = topology["objects"]["land"]["geometries"][0]["arcs"]
    return [np.vstack([arcs[i] if i >= 0 else arcs[~i][::-1] for i in one[0]]) for one in polygons]


def directions(points: np.ndarray) -> np.ndarray:
    east, north = np.radians(points).T
    return np.column_stack(
        [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    )


def main() -> None:
    half = STEP_DEGREES / 2
    east, north = np.meshgrid(
        np.arange(-180, 180, STEP_DEGREES) + half, np.arange(90, -90, -STEP_DEGREES) - half
    )
    cells = np.column_stack([east.ravel(), north.ravel()])
    land = cells[:, 1] < -78  # Antarctica's outline does not close round the pole
    for coast in outlines(Path(sys.argv[1])):
        if abs(Geod(ellps="WGS84").polygon_area_perimeter(*coast.T)[0]) >= 1e6 * SMALLEST_KM2:
            land |= (directions(cells) @ directions(coast).T).max(axis=1) > np.cos(SHELF_KM / 6371)
            outline = Outline(np.column_stack([np.unwrap(coast[:, 0], period=360), coast[:, 1]]))
            for turn in (-360, 0, 360):
                land |= outline.contains_points(cells + np.array([turn, 0]))
    rows = ("".join(row) for row in np.where(land, ".", "~").reshape(east.shape))
    target = Path(__file__).resolve().parents[1] / "mtinv" / "data" / "models" / "oceans.txt"
    target.write_text(HEADING + "\n".join(rows) + "\n")


if __name__ == "__main__":
    main()
