"""Constrained minima for one or several sources, what they leave unresolved, and their errors.

The parameters are those of each source in turn, `count` to a source, its tensor first.
"""

from collections.abc import Sequence

import numpy as np

from mtinv.core.arrays import Floats, Ints
from mtinv.core.errors import NoSolutionError
from mtinv.core.signal import fast_length
from mtinv.core.tensor import principal_frame, rotation_operator
from mtinv.inversion.normal import BASES, Constraint, NormalEquations, pseudo_inverse, solve
from mtinv.windowed.common.problem import Cut

# Seismograms in single precision hold nothing but rounding in directions this weak.
UNRESOLVED = 1e-11
_SWEEPS = 200

# In its principal frame, a double couple can grow and can turn about three axes.
_DOUBLE_COUPLE_MOVES = np.zeros((6, 4))
_DOUBLE_COUPLE_MOVES[[0, 2, 3, 4, 5], [0, 0, 1, 2, 3]] = np.sqrt(0.5) * np.array([-1, 1, 1, 1, 1])


def free_directions(parameters: Floats, count: int, constraint: Constraint) -> Floats:
    """Columns that span the ways in which the parameters can move under the constraint."""
    columns = []
    for start in range(0, len(parameters), count):
        basis = BASES[constraint]
        if constraint == "double_couple":
            frame = principal_frame(parameters[start : start + 6])
            basis = rotation_operator(frame) @ _DOUBLE_COUPLE_MOVES
        own = np.eye(len(parameters))[:, start : start + count]
        columns += [own[:, :6] @ basis, own[:, 6:]]
    return np.hstack(columns)


def about(equations: NormalEquations, origin: Floats) -> NormalEquations:
    """The equations for the parameters' difference from `origin`."""
    gtd = equations.gtd - equations.gtg @ origin
    return NormalEquations(equations.gtg, gtd, equations.misfit(origin))


def _scales(gtg: Floats, count: int) -> Floats:
    """The size of each parameter's derivative; the elements of one tensor share theirs."""
    diagonal = np.diagonal(gtg).reshape(-1, count).copy()
    diagonal[:, :6] = diagonal[:, :6].max(axis=1, keepdims=True)
    return np.sqrt(np.where(diagonal > 0, diagonal, 1.0)).ravel()


def _inverse(gtg: Floats, directions: Floats) -> Floats:
    """The inverse of GᵀG within the span of `directions`."""
    return np.asarray(directions @ pseudo_inverse(directions.T @ gtg @ directions) @ directions.T)


def _linear_step(equations: NormalEquations, origin: Floats, directions: Floats) -> Floats:
    return np.asarray(origin + _inverse(equations.gtg, directions) @ about(equations, origin).gtd)


def _sweep(equations: NormalEquations, parameters: Floats, count: int) -> Floats:
    """Give each source in turn its best double couple, with every position and time free."""
    parameters = parameters.copy()
    index = np.arange(len(parameters))
    for start in range(0, len(parameters), count):
        free: Ints = np.concatenate([index[start : start + 6], index[index % count >= 6]])
        parameters[free] = 0
        own = about(equations, parameters).projected(np.eye(len(index))[:, free])
        parameters[free] = solve(own, "double_couple")
    return parameters


def _descend(equations: NormalEquations, start: Floats, count: int) -> Floats | None:
    """Sweeps alone crawl when the sources overlap, so each starts from a joint linear step."""
    best = _sweep(equations, start, count)
    for _ in range(_SWEEPS):
        step = _linear_step(equations, best, free_directions(best, count, "double_couple")) - best
        for share in (1.0, 0.3, 0.1, 0.02, 0.0):
            trial = _sweep(equations, best + share * step, count)
            gain = equations.misfit(best) - equations.misfit(trial)
            if gain > 0:
                best = trial
                break
        if gain <= 1e-13 * equations.power(best):
            return best
    return None


def constrained_minimum(
    equations: NormalEquations, start: Floats, count: int, constraint: Constraint
) -> Floats:
    """The parameters of least misfit in which every source obeys the constraint."""
    if len(start) == count:
        return solve(equations, constraint)
    linear: Constraint = "deviatoric" if constraint == "double_couple" else constraint
    relaxed = _linear_step(equations, 0 * start, free_directions(start, count, linear))
    if constraint != "double_couple":
        return relaxed
    found = [x for x in (_descend(equations, x, count) for x in (relaxed, start)) if x is not None]
    if not found:
        raise NoSolutionError(
            "the search for the sub-events' double couples does not converge",
            "The data hardly tell them apart: add damping, or drop double_couple.",
        )
    return min(found, key=lambda parameters: float(equations.misfit(parameters)))


def unresolved(gtg: Floats, directions: Floats, count: int, names: Sequence[str]) -> list[str]:
    """The parameters that take part in a change which leaves the synthetics as they are."""
    scales = _scales(gtg, count)
    values, vectors = np.linalg.eigh(directions.T @ (gtg / np.outer(scales, scales)) @ directions)
    blind = directions @ vectors[:, values <= UNRESOLVED * values[-1]]
    shares = np.sum(blind**2, axis=1)
    return [name for name, share in zip(names, shares, strict=True) if share > 0.02]


def check_resolved(gtg: Floats, directions: Floats, count: int, names: Sequence[str]) -> None:
    """Refuse a singular system."""
    if lost := unresolved(gtg, directions, count, names):
        raise NoSolutionError(
            f"the system is singular: the windows do not resolve {', '.join(lost)}",
            "Check those derivatives, add stations or components, or solve for fewer parameters.",
        )


def standard_errors(cuts: list[Cut], change: Floats, gtg: Floats, directions: Floats) -> Floats:
    """The scatter of each parameter, if each window's residual is noise with its own spectrum.

    The covariance is A⁻¹·B·A⁻¹, with B the variance of Gᵀd. Summing B over frequency allows for
    filtered records, whose samples are far from independent. `gtg` is A, with any damping.
    """
    spread, misfit = np.zeros_like(gtg), 0.0
    for part in cuts:
        residual, energy = part.residual(change), part.root_weight @ part.root_weight
        length = fast_length(2 * len(residual))
        if energy > 0:
            power = np.abs(np.fft.rfft(residual, length)) ** 2 / energy
            power[1:-1] *= 2  # both signs of frequency
            spectra = np.fft.rfft(part.derivatives * part.root_weight, length)
            spread += ((spectra * power) @ spectra.conj().T).real / length
            misfit += float(residual @ residual)
    inverse = _inverse(gtg, directions)
    # The fit has absorbed part of the noise, so the residual understates it.
    absorbed = min(np.trace(inverse @ spread) / misfit, 0.9) if misfit else 0.0
    return np.asarray(np.sqrt(np.diagonal(inverse @ spread @ inverse).clip(0) / (1 - absorbed)))
