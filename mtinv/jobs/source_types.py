"""The work of `mteig`: the table and the figure of the fit over the lune."""

from collections.abc import Sequence

from mtinv.analysis.lune import best_equations, lune_map
from mtinv.core.tensor import MomentTensor
from mtinv.formats.base.files import write_text
from mtinv.inversion.solution import Solution
from mtinv.report.text.lune import lune_summary, lune_table


def write_lune(
    solution: Solution,
    count: int,
    landmarks: bool,
    eigenvalues: Sequence[float] | None,
    *,
    figure: bool,
    title: str | None,
    colour: bool,
) -> str:
    """Map `count` source types at the solution's depth and time, and return the summary.

    `landmarks` points out the double couple, the explosion and the implosion, and `eigenvalues`
    one more source type.
    """
    added: dict[str, Sequence[float]] = {}
    if landmarks:
        added |= {"Explosion": (1, 1, 1), "Implosion": (-1, -1, -1)}
    if eigenvalues:
        added["e0, e1, e2"] = [value / max(map(abs, eigenvalues)) for value in eigenvalues]
    found = lune_map(best_equations(solution), count, list(added.values()))
    named = {"Full tensor": 0, "Deviatoric": 1, "Double couple": 2}
    named |= {name: index - len(added) for index, name in enumerate(added)}
    write_text("mteig.out", lune_table(solution, found))
    if figure:
        from mtinv.report.figures.lune import save_lune_figure

        pointed = {"Double couple": (1, 0, -1), **added} if landmarks else added
        marks = {
            f"{name}: VR {found.variance_reduction[named[name]]:.1f} %": MomentTensor([*e, 0, 0, 0])
            for name, e in pointed.items()
        }
        place = f"{solution.depth_km:g} km, ts0={solution.ts0_s:g}"
        if title is None:
            title = ", ".join(filter(None, [solution.event.comment, place]))
        save_lune_figure("mteig", found, title, marks, colour)
    return lune_summary(solution, found, named)
