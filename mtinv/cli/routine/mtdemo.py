"""`mtdemo`: write the Anza example, and run it through the real commands."""

import contextlib
import importlib
import shlex
from pathlib import Path

from mtinv.cli.common.parser import Arguments, Command, Flag, Option

COMMAND = Command(
    "mtdemo",
    "run a complete example, offline",
    "Writes the parameter files and synthetic records of the 2005 Anza earthquake, runs the four "
    "commands on them, printing each, and shows the true and the recovered source.",
    (
        Option("dir", "DIR", "a new or empty folder, or an earlier demo's", default="demo"),
        Flag("plot", "also write report.html", default=True),
    ),
    {
        "FILES": """\
DIR gets glib2inv.par, mkgrnlib.par, wus.par and stations.txt, the synthetic SAC records in Data,
their pole-zero files in Resp, and all that the commands write. A second run restores the four
parameter files.""",
        "EXAMPLE": "    mtdemo dir=anza",
    },
    runs_bare=True,
)

_STEPS = (
    "mkgrnlib parfile=mkgrnlib.par",
    "glib2inv par=glib2inv.par",
    "sacdata2inv par=glib2inv.par path=Data respdir=Resp",
    "mtinv par=glib2inv.par ts0=-4,1,4 largest_vr",
)


@COMMAND.entry_point
def main(args: Arguments) -> int | None:
    from mtinv.core.tensor import MomentTensor
    from mtinv.formats.solutions.document import read_solution_json
    from mtinv.jobs.demo import write_example
    from mtinv.report.text.summary import planes_text

    folder = Path(args.dir)
    event = write_example(folder)
    print(f"Wrote the Anza example, with synthetic records, into {folder}")
    for step in (*_STEPS[:-1], _STEPS[-1] + " plot" * args.plot):
        print(f"\n$ {step}", flush=True)
        name, *words = step.split()
        with contextlib.chdir(folder):
            status: int = importlib.import_module(f"mtinv.cli.classic.{name}").main(words)
        if status:
            return status
    found = read_solution_json(folder / "solution.json")
    true, recovered = event.tensor, MomentTensor(found["tensor_dyne_cm"].values())
    assert true is not None
    print()
    for label, tensor, depth_km in (
        ("True source (synthetic):", true, event.depth_km),
        ("Recovered source:", recovered, found["depth_km"]),
    ):
        print(f"{label:<25}Mw {tensor.mw:.2f}  {depth_km:g} km  {planes_text(tensor)}")
    print(f"The mechanisms differ by {true.kagan_angle(recovered):.1f} degrees (Kagan angle).")
    if args.plot:
        print(f"Open {folder / 'report.html'} to see the fit.")
    print(f"To change stations and see the solution follow: mtreview {shlex.quote(str(folder))}")
    return None
