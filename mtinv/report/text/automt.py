"""A run's block of MTINV's automt.txt, with the keys that mean the same here."""

from mtinv.core.geometry import azimuthal_gap
from mtinv.core.tensor import ELEMENTS
from mtinv.formats.base.text import one_line
from mtinv.inversion.solution import Solution
from mtinv.report.text.email import email_name
from mtinv.report.text.tables import DEGREES_OF_FREEDOM, origin_seconds

_TYPES = {1: "EXP", 5: "DEV", 6: "FULL"}


def automt_block(solution: Solution, fit: float, record: str) -> str:
    """`fit` ranked the depths, and `record` names the run's file in .mtinv-runs."""
    tensor, degrees = solution.tensor, DEGREES_OF_FREEDOM[solution.constraint]
    used, kind = [one for one in solution.stations if one.used], _TYPES.get(degrees, "FWD")
    first = [-solution.ts0_s + 0.0, solution.depth_km, origin_seconds(solution)]
    first += [solution.variance_reduction, fit, tensor.percent_dc]
    author = "AutoAuth" if solution.settings.get("author") else "analyst"
    rows = {
        "BEGIN": " ".join([*(f"{value:g}" for value in first), kind, str(degrees), author]),
        "RUN": record,
        "COM": one_line(solution.event.comment),
        "EMAIL": email_name(solution),
        "M0_DYNCM": f"{tensor.m0_dyne_cm:e}",
        "MW": f"{tensor.mw:g}",
        "PISO": f"{tensor.percent_iso:g}",
        "PCLVD": f"{tensor.percent_clvd:g}",
        "PDC": f"{tensor.percent_dc:g}",
        **{name.upper(): f"{value:e}" for name, value in zip(ELEMENTS, tensor.ned, strict=True)},
        "VRED": f"{solution.variance_reduction:g}",
        "TOTFIT": f"{fit:g}",
        "MTDEGFREE": f"{degrees} {kind}",
        **{f"P{n}": "{:g} {:g} {:g}".format(*plane) for n, plane in enumerate(tensor.planes, 1)},
        "LAT": f"{solution.latitude:g}",
        "LON": f"{solution.longitude:g}",
        "TIME": f"{solution.origin_time.timestamp():f}",
        "MAXGAP": f"{azimuthal_gap(one.path.azimuth for one in used):g}",
        "NSTA_USED": len(used),
        "NSTA": len(solution.stations),
    }
    return "".join(f"{key:<9} {value}\n" for key, value in rows.items()) + "END\n"
