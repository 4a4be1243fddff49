"""The CMTSOLUTION files whose simulations give CMT3D's derivative seismograms."""

import math
import warnings
from dataclasses import replace
from pathlib import Path

from mtinv.core.errors import MtinvError
from mtinv.core.tensor import MomentTensor
from mtinv.formats.base.files import PathLike
from mtinv.formats.base.ledger import replace_outputs
from mtinv.formats.events.cmtsolution import CmtSolution, format_cmtsolution, read_cmtsolutions
from mtinv.windowed.common.frames import Frame
from mtinv.windowed.common.loading import derivative_files

_DIRECTIONS = {6: 0, 7: 1, 9: 3, 10: 3, 11: 3}
_MAX_STEP_KM = 1000.0
# Useful steps are at least this in km, and less in degrees.
_TELLING_STEP = 0.1


def _frames(
    utm: int | None, npar: int, ddepth: float, step: float, metres: bool
) -> tuple[list[Frame], str]:
    """The frames that `utm` asks for, and a warning."""
    if utm is None and metres:
        small = npar > 7 and step < 10
        return [Frame()], f"dlocation is {step:g} m; give utm=0 for km" if small else ""
    if utm is None:
        large = npar > 7 and step > 5 * _TELLING_STEP
        return [Frame()], f"dlocation is {step:g} degrees; give utm=0 for km" if large else ""
    if utm == 0 and step < _TELLING_STEP and npar > 6 and not metres:
        return [Frame(), Frame("local")], (
            f"utm=0 with dlocation={step:g} is written both ways: dep, lon and lat in degrees, "
            "and rrr, ttt and ppp in km. Simulate the set that INVERSION.PAR names"
        )
    if utm == 0:
        return [Frame("local")], ""
    if utm == -1 and npar == 7:
        raise MtinvError("the global frame has no depth of its own", "Use npar=6 or npar=9.")
    if utm == -1:
        unequal = f"the inversion takes ddepth as all three steps: give dlocation={ddepth:g}"
        return [Frame("global")], unequal if npar > 6 and step != ddepth else ""
    if utm not in range(1, 61):
        raise MtinvError(f"utm={utm} is no frame", "Give -1, 0 or a zone from 1 to 60.")
    return [Frame("utm", int(utm))], ""


def _variants(
    events: list[CmtSolution], frame: Frame, dmoment: float, steps: list[float]
) -> dict[str, list[CmtSolution]]:
    """The events of each file, by its ending.

    One event radiates in each file. The others are kept, with a tensor of zero, because SPECFEM
    counts time from the earliest event and all simulations must share one time axis.
    """
    silent = [replace(event, tensor=MomentTensor([0.0] * 6)) for event in events]
    files = {}
    for index, event in enumerate(events):
        for ending, source in frame.perturbed(event, dmoment, steps).items():
            name = f"{ending}.{index}" if len(events) > 1 else ending
            files[name] = [*silent[:index], source, *silent[index + 1 :]]
    return files


def write_perturbed(
    cmt: PathLike,
    npar: int,
    dmoment: float,
    ddepth: float,
    dlocation: float,
    utm: int | None,
    nevent: int | None,
    metres: bool = False,
) -> tuple[list[Path], str]:
    """Do the work of `gen_cmt_der`; return the files and a warning, which may be empty."""
    if npar not in _DIRECTIONS:
        raise MtinvError(f"npar={npar} is not possible", "Give 6, 7, 9, 10 or 11.")
    if not (math.isfinite(dmoment) and 0 < dmoment <= 1e40):
        raise MtinvError(f"dmoment={dmoment:g} is out of range", "Give dyne·cm, above zero.")
    steps = [ddepth, dlocation, dlocation][: _DIRECTIONS[npar]]
    frames, warning = _frames(utm, npar, ddepth, dlocation, metres)
    frames = [replace(frame, metres=metres) for frame in frames]
    for step, unit in zip(steps, frames[0].units, strict=False):
        if not 1e-5 <= step <= (most := _MAX_STEP_KM * (1000 if unit == "m" else 1)):
            raise MtinvError("ddepth or dlocation is out of range", f"Give 0.00001 to {most:.0f}.")
    events = read_cmtsolutions(cmt, metres)
    if nevent not in (None, len(events)):
        raise MtinvError(f"holds {len(events)} event(s), not {nevent}", "Leave nevent out.", cmt)
    texts = {
        Path(f"{cmt}_{ending}"): "".join(map(format_cmtsolution, sources)).encode(errors="replace")
        for frame in frames
        for ending, sources in _variants(events, frame, dmoment, steps).items()
    }
    replace_outputs(texts, derivative_files(Path(cmt), "_"))
    return list(texts), warning


def gen_cmt_der(
    cmt: PathLike,
    npar: int = 9,
    dmoment: float = 1e22,
    ddepth: float = 1.0,
    dlocation: float = 0.05,
    utm: int | None = None,
    nevent: int | None = None,
    metres: bool = False,
) -> list[Path]:
    """Write `<cmt>_Mrr` and the other perturbed sources beside `cmt`, and return their paths.

    Six files hold one tensor element of `dmoment` dyne·cm. With `npar` 7 another is moved by
    `ddepth` km, and from 9 on two more by `dlocation`. `utm` names the frame as in INVERSION.PAR:

    - None: `dep`, `lon`, `lat`; `dlocation` is in degrees.
    - 1 to 60: `dep`, `lon`, `lat`; km east and north in that UTM zone.
    - 0: `rrr`, `ttt`, `ppp`; km up, south and east. If `dlocation` is under 0.1 it may be meant
      in degrees, so the files of None are written too.
    - -1: `Mxx` to `Myz` and `xxx`, `yyy`, `zzz`; km in the Earth-centred frame.

    With `metres`, the file's latitude and longitude are y and x of a Cartesian mesh, and without
    `utm` the step `dlocation` is in metres too.

    The perturbed sources of an earlier call are removed; an edited one is refused.
    With several events each is perturbed in turn, and `.0`, `.1`, ... ends the names. `nevent`,
    if given, must be their number. Raises `MtinvError` for bad input.
    """
    paths, warning = write_perturbed(cmt, npar, dmoment, ddepth, dlocation, utm, nevent, metres)
    if warning:
        warnings.warn(warning, stacklevel=2)
    return paths
