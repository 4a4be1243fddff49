"""The text of `mteig`: its table of source types, and its summary."""

from collections.abc import Mapping

import numpy as np

from mtinv.analysis.lune import LuneMap, lune_eigenvalues
from mtinv.core.tensor import ELEMENTS, decompose
from mtinv.inversion.solution import Solution

_COLUMNS = {"longitude": "9.4f", "latitude": "9.4f", "vr": "8.4f", "vr_loss": "8.4f"}
_COLUMNS |= dict.fromkeys(("e1", "e2", "e3"), "8.5f") | {"m0": "11.5e"}
_COLUMNS |= dict.fromkeys(ELEMENTS, "12.5e")


def _place(solution: Solution) -> str:
    return f"{solution.depth_km:g} km and ts0={solution.ts0_s:g}"


def lune_table(solution: Solution, lune_map: LuneMap) -> str:
    """A row for each source type, the best first."""
    fit = lune_map.variance_reduction
    rows = np.column_stack(
        [
            *(lune_map.longitude, lune_map.latitude, fit, fit.max() - fit),
            lune_eigenvalues(lune_map.longitude, lune_map.latitude),
            *(decompose(lune_map.tensors).m0_dyne_cm, lune_map.tensors),
        ]
    )[np.argsort(-fit, kind="stable")]
    layout = " ".join(f"%{form}" for form in _COLUMNS.values())
    head = [
        f"# mteig table, version 1: the best fit of each source type at {_place(solution)}",
        "# Degrees on the lune; VR in %; unit eigenvalues; dyne cm, x north, y east, z down",
        f"# {' '.join(_COLUMNS)}",
    ]
    return "\n".join([*head, *(layout % tuple(row) for row in rows.tolist())]) + "\n"


def lune_summary(solution: Solution, lune_map: LuneMap, named: Mapping[str, int]) -> str:
    """The fit of the source types that `named` points to in the map, and what each loses."""
    fit = lune_map.variance_reduction
    rows = [f"{len(fit)} source types at {_place(solution)}", ""]
    rows.append(f"  {'Source':<15}{'longitude':>10}{'latitude':>10}{'VR':>8}{'loss':>8}")
    rows += [
        f"  {name:<15}{lune_map.longitude[i]:10.1f}{lune_map.latitude[i]:10.1f}"
        f"{fit[i]:8.2f}{fit.max() - fit[i]:8.2f}"
        for name, i in named.items()
    ]
    return "\n".join(rows)
