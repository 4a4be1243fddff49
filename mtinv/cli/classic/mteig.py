"""`mteig`: the best fit at each source type."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from mtinv.cli.classic import mtinv
from mtinv.cli.common.parser import Arguments, Command, Flag, Option, warn
from mtinv.core.errors import MtinvError, UsageError
from mtinv.core.limits import check_count
from mtinv.formats.base.text import parse_integer, parse_number

if TYPE_CHECKING:
    from mtinv.inversion.solution import Solution

_FEWEST, _MOST = 10, 50_000
_EIGENVALUES = ("e0", "e1", "e2")
# These words set up the equations, as they do for mtinv.
_SHARED = {"par", "ts0", "fixz", "FixISOZ", "norm", "R0", "use_snr", "minsnr", "special"}
_SHARED |= {"autoshift", "maxshift", "shift_penalty"}
_NEEDS = {"R0": "norm", "minsnr": "use_snr", "maxshift": "autoshift", "shift_penalty": "autoshift"}
_NEEDS |= dict.fromkeys(_EIGENVALUES, "Add_user_Eig") | {"title": "doplt", "color": "doplt"}
_REPLACED = {
    "the best moment is solved for at each source type": ("Mo",),
    "the best orientation is solved for, not drawn at random": ("nsim_evec", "eigvec_fac", "seed"),
    "the map takes about a second on one core": ("nthreads", "parallel"),
    "the figure is drawn without GMT": ("gmt5",),
}
_WHY = {name: f"replaced: {reason}" for reason, names in _REPLACED.items() for name in names}


def _count(text: str) -> int:
    count = parse_integer(text)
    if count < _FEWEST:
        raise MtinvError("too few to cover the lune", f"Ask for at least {_FEWEST}.")
    check_count(count, _MOST, "source types", "Ask for fewer.", 2e3)
    return count


COMMAND = Command(
    "mteig",
    "map the best fit of each source type on the lune",
    "For source types all over the lune, finds the orientation and moment that fit best, and says "
    "how much fit a deviatoric source and a double couple lose against the full tensor. Without "
    "fixz, or with a range of ts0, it takes the depth and time at which the full tensor fits best.",
    (
        *(word for word in mtinv.COMMAND.words if word.name in _SHARED),
        Option("nsim_eig", "N", "the number of source types", _count, 2000),
        Flag("Add_DC_iso", "point out the double couple, the explosion and the implosion"),
        Flag("Add_user_Eig", "add the source type of e0, e1 and e2, and point it out"),
        *(
            Option(name, "VALUE", "an eigenvalue of Add_user_Eig, at any scale", parse_number)
            for name in _EIGENVALUES
        ),
        Flag("doplt", "draw the figure", default=True),
        Flag("color", "draw it in colour, not in grey", default=True),
        Option("title", "TEXT", "the figure's title (default: the CM line, depth and ts0)"),
        Option("Mo", "DYNE_CM", _WHY["Mo"], parse_number),
        *(
            Option(name, "N", _WHY[name], parse_number)
            for name in ("nsim_evec", "eigvec_fac", "seed", "nthreads")
        ),
        *(Flag(name, _WHY[name]) for name in ("parallel", "gmt5")),
    ),
    {
        "FILES": """\
It reads the parameter file and each line's .ginv and .data file, as mtinv does.

It writes mteig.png, mteig.pdf and the table mteig.out, which has a row for each source type, the
best first: longitude and latitude on the lune, VR, the VR lost against the best, three unit
eigenvalues, M0, and Mxx Myy Mzz Mxy Mxz Myz in dyne cm (north, east, down). The tensor is zero
where no orientation lowers the misfit.""",
        "EXAMPLE": "    mteig par=mtinv.par fixz=1 ts0=0 nsim_eig=2000 Add_DC_iso",
    },
)


def _note_idle_words(args: Arguments) -> None:
    for reason, names in _REPLACED.items():
        if given := [name for name in names if name in args.given]:
            warn(f"{', '.join(given)} {'have' if given[1:] else 'has'} no effect: {reason}")
    for name, flag in _NEEDS.items():
        if name in args.given and not args.values[flag]:
            warn(f"{name} has no effect without {flag}")


def write_map(solution: "Solution", args: Arguments) -> None:
    """Write the table and the figure for a solution's depth and time, and print the summary."""
    from mtinv.analysis.lune import best_equations, lune_map
    from mtinv.core.tensor import MomentTensor
    from mtinv.formats.base.files import write_text
    from mtinv.report.text.lune import lune_summary, lune_table

    added: dict[str, Sequence[float]] = {}
    if args.Add_DC_iso:
        added |= {"Explosion": (1, 1, 1), "Implosion": (-1, -1, -1)}
    if args.Add_user_Eig:
        values = [args.values[name] for name in _EIGENVALUES]
        added["e0, e1, e2"] = [value / max(map(abs, values)) for value in values]
    found = lune_map(best_equations(solution), args.nsim_eig, list(added.values()))
    named = {"Full tensor": 0, "Deviatoric": 1, "Double couple": 2}
    named |= {name: index - len(added) for index, name in enumerate(added)}
    write_text("mteig.out", lune_table(solution, found))
    if args.doplt:
        from mtinv.report.figures.lune import save_lune_figure

        pointed = {"Double couple": (1, 0, -1), **added} if args.Add_DC_iso else added
        marks = {
            f"{name}: VR {found.variance_reduction[named[name]]:.1f} %": MomentTensor([*e, 0, 0, 0])
            for name, e in pointed.items()
        }
        place = f"{solution.depth_km:g} km, ts0={solution.ts0_s:g}"
        title = ", ".join(filter(None, [solution.event.comment, place]))
        title = title if args.title is None else args.title
        save_lune_figure("mteig", found, title, marks, args.color)
    print(lune_summary(solution, found, named))
    print(
        "\nThe table is mteig.out" + ", and the figure mteig.png and mteig.pdf" * args.doplt + "."
    )


def run(args: Arguments) -> None:
    from mtinv.formats.classic.parfile import read_parameters
    from mtinv.invert import invert_tensor
    from mtinv.jobs.workspace import read_inputs

    values = [args.values[name] for name in _EIGENVALUES]
    if args.Add_user_Eig and (None in values or not any(values)):
        raise UsageError("Add_user_Eig needs e0, e1 and e2, not all 0", "Write e0=3 e1=1 e2=1.")
    _note_idle_words(args)
    full = mtinv.COMMAND.parse([f"par={args.par}", "mtdegfree=6"])
    full.values |= {name: args.values[name] for name in _SHARED}
    parameters = read_parameters(args.par)
    inputs = read_inputs(parameters, special=args.special)
    solution = invert_tensor(parameters.event, *inputs, mtinv.inversion_options(full))
    for text in solution.warnings:
        warn(text)
    write_map(solution, args)


def main(words: Sequence[str] | None = None) -> int:
    return COMMAND.main(run, words)
