"""run2.csh and mteig.csh, which repeat the best run of a scan."""

import shlex
from pathlib import Path

from mtinv.core.tensor import ELEMENTS
from mtinv.inversion.solution import Solution
from mtinv.jobs.scripts.shell import write_script


def write_final_scripts(
    solution: Solution, words: list[str], lune_words: list[str], *, database: bool
) -> list[str]:
    """Write them from mtinv's and mteig's words, without the time. Returns any notes."""
    time, tensor = f"ts0={solution.ts0_s:.9g}", solution.tensor
    outputs = ["gmtmap", "write_emails", "dumpxy", *["sqlite"] * database]
    rows = [
        f"# The best run: VR {solution.variance_reduction:.1f} % at {solution.depth_km:g} km.",
        "rm -f email_T*sec_Z*km_.txt",
        shlex.join(["mtinv", *words, time, *outputs]),
    ]
    if solution.constraint != "full":
        return write_script(Path("run2.csh"), rows)
    elements = zip(ELEMENTS, tensor.ned, strict=True)
    rows.append("mtscreen.py " + " ".join(f"-{name.lower()} {x:.6e}" for name, x in elements))
    place = [*(word for word in lune_words if not word.startswith("fixz=")), time]
    lune = shlex.join(["mteig", *place, f"fixz={solution.depth_km:.9g}", "Add_DC_iso"])
    return write_script(Path("run2.csh"), rows) + write_script(Path("mteig.csh"), [lune])
