"""`mteig`: the best fit at each source type."""

from dataclasses import replace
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
_SHARED |= {"autoshift", "maxshift", "pathshift", "shift_penalty", "joinbands"}
_NEEDS: dict[str, tuple[str, ...]] = {
    **{name: tuple(_SHARED.intersection(flags)) for name, flags in mtinv.NEEDS.items()},
    **dict.fromkeys(_EIGENVALUES, ("Add_user_Eig",)),
    **dict.fromkeys(("title", "color"), ("doplt",)),
}
_REPLACED = {
    "the best moment is solved for at each source type": ("Mo", "dMo"),
    "the best orientation is solved for, not drawn at random": ("nsim_evec", "eigvec_fac", "seed"),
    "the map takes about a second on one core": ("nthreads", "parallel"),
    "the figure is drawn without GMT": ("gmt5", "gmt_only", "do_norm_gmt_plot", "domech"),
    "mteig.out always has every source type": ("dump", "max_vred", "verbose"),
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
            for name in ("nsim_evec", "eigvec_fac", "seed", "nthreads", "max_vred", "dMo")
        ),
        *(
            Flag(name, _WHY[name])
            for name in (
                "parallel",
                "gmt5",
                "gmt_only",
                "do_norm_gmt_plot",
                "domech",
                "dump",
                "verbose",
            )
        ),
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
    args.warn_if_idle(_NEEDS)


def write_map(solution: "Solution", args: Arguments) -> None:
    """Write the table and the figure for a solution's depth and time, and print the summary."""
    from mtinv.jobs.source_types import write_lune

    eigenvalues = [args.values[name] for name in _EIGENVALUES] if args.Add_user_Eig else None
    figure = {"figure": args.doplt, "title": args.title, "colour": args.color}
    print(write_lune(solution, args.nsim_eig, args.Add_DC_iso, eigenvalues, **figure))
    print(
        "\nThe table is mteig.out" + ", and the figure mteig.png and mteig.pdf" * args.doplt + "."
    )


@COMMAND.entry_point
def main(args: Arguments) -> None:
    from mtinv.invert import invert_tensor
    from mtinv.jobs.workspace import read_folder

    values = [args.values[name] for name in _EIGENVALUES]
    if args.Add_user_Eig and (None in values or not any(values)):
        raise UsageError("Add_user_Eig needs e0, e1 and e2, not all 0", "Write e0=3 e1=1 e2=1.")
    _note_idle_words(args)
    options = replace(mtinv.inversion_options(args), constraint="full")
    solution = invert_tensor(*read_folder(args.par, special=args.special), options)
    warn(*solution.warnings)
    write_map(solution, args)
