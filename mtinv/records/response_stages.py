"""A response as ObsPy parses it, stage by stage, turned into an `Instrument`.

The conventions are evalresp's. It is called only for rare stages, as it takes seconds to import.
"""

import math
import threading
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from mtinv.core.arrays import Complexes, Floats
from mtinv.core.errors import MtinvError
from mtinv.records.response import DigitalFilter, Instrument, ground_unit, physical_instrument

# Stages whose product is further than this from the stated sensitivity get a warning.
SENSITIVITY_TOLERANCE = 0.05
CENTRE_FIRST = "its symmetric FIR filters are listed centre first, and are read that way"

_EVALRESP = threading.Lock()  # it keeps its state in global variables


def _step_s(response: Any, stage: Any) -> float:
    rate = stage.decimation_input_sample_rate or _inferred_rate(response, stage)
    if not rate:
        raise MtinvError(f"digital stage {stage.stage_sequence_number} has no sampling rate")
    return 1 / float(rate)


def _inferred_rate(response: Any, stage: Any) -> float | None:
    try:
        return float(
            response.get_sampling_rates()[stage.stage_sequence_number]["input_sampling_rate"]
        )
    except (ValueError, TypeError, KeyError, NotImplementedError, ZeroDivisionError):
        return None


def _is_centre_first(stage: Any) -> bool:
    """Whether half of a symmetric filter is listed from its centre, not towards it.

    Some data centres do this. Mirrored as it stands, it would be a comb and not a low-pass.
    """
    if getattr(stage, "symmetry", None) not in ("EVEN", "ODD") or len(stage.coefficients) < 4:
        return False
    sizes = np.abs(np.array(stage.coefficients, dtype=float))
    return bool(sizes[0] == sizes.max() and sizes[-1] < 0.1 * sizes[0])


def _fir(taps: Floats, stage: Any, step_s: float) -> DigitalFilter:
    """A symmetric filter's delay is always taken out; another's only as far as is stated."""
    symmetric = np.array_equal(taps, taps[::-1])
    advance_s = (len(taps) - 1) / 2 * step_s if symmetric else stage.decimation_correction or 0
    if abs(taps.sum() - 1) > 0.02 and abs(taps.sum()) > 1e-3 * np.abs(taps).sum():
        taps = taps / taps.sum()
    return DigitalFilter(taps, np.ones(1), step_s, float(advance_s))


def _by_evalresp(response: Any, stage: Any) -> Instrument:
    number = stage.stage_sequence_number
    alone = type(response)(
        instrument_sensitivity=response.instrument_sensitivity, response_stages=[stage]
    )
    try:  # evalresp scales by the input unit, which is done once for the whole response
        per_metre = ground_unit(stage.input_units or "")[0]
    except MtinvError:
        per_metre = 1.0

    def gain(frequency_hz: Floats) -> Complexes:
        try:
            with _EVALRESP, warnings.catch_warnings():
                warnings.simplefilter("ignore")
                values = alone.get_evalresp_response_for_frequencies(
                    frequency_hz, "DEF", hide_sensitivity_mismatch_warning=True
                )
        except Exception as error:  # evalresp's wrapper raises every kind
            raise MtinvError(f"stage {number} cannot be evaluated ({error})") from error
        return np.asarray(values / per_metre, dtype=complex)

    return Instrument((), (), 1.0, others=(gain,))


def _analogue(numerator: Floats, denominator: Floats, in_hz: bool) -> Instrument:
    """Polynomials in s, lowest power first."""
    scale = 2 * math.pi if in_hz else 1.0
    top, bottom = (
        np.trim_zeros((c / scale ** np.arange(len(c)))[::-1], "f") if len(c) else np.ones(1)
        for c in (numerator, denominator)
    )
    return Instrument(tuple(np.roots(top)), tuple(np.roots(bottom)), top[0] / bottom[0])


def _shape(response: Any, stage: Any) -> Instrument | None:
    """A stage without its gain, or None if it is of a rare kind."""
    kind = type(stage).__name__
    step_s = partial(_step_s, response, stage)
    if kind == "PolesZerosResponseStage":
        zeros, poles = (tuple(map(complex, roots)) for roots in (stage.zeros, stage.poles))
        factor = float(stage.normalization_factor)
        if "DIGITAL" in stage.pz_transfer_function_type and (zeros or poles):
            top, bottom = (np.atleast_1d(np.poly(roots)).real for roots in (zeros, poles))
            iir = DigitalFilter(top, bottom, step_s(), (len(zeros) - len(poles)) * step_s())
            return Instrument((), (), factor, others=(iir.gain,))
        scale = 2 * math.pi if "HERTZ" in stage.pz_transfer_function_type else 1.0
        factor *= scale ** (len(poles) - len(zeros))
        return Instrument(tuple(scale * z for z in zeros), tuple(scale * p for p in poles), factor)
    if kind == "FIRResponseStage":
        taps = np.array(stage.coefficients, dtype=float)
        taps = taps[::-1] if _is_centre_first(stage) else taps
        mirror = {"EVEN": taps[::-1], "ODD": taps[-2::-1]}.get(stage.symmetry, taps[:0])
        taps = np.concatenate([taps, mirror])
    elif kind == "CoefficientsTypeResponseStage":
        taps, bottom = (np.array(c, dtype=float) for c in (stage.numerator, stage.denominator))
        if stage.cf_transfer_function_type != "DIGITAL" and (len(taps) > 1 or len(bottom)):
            return _analogue(taps, bottom, "HERTZ" in stage.cf_transfer_function_type)
        if len(bottom):
            return Instrument((), (), 1.0, others=(DigitalFilter(taps, bottom, step_s()).gain,))
    elif kind == "ResponseStage":
        taps = np.ones(0)
    else:
        return None
    return Instrument((), (), 1.0, (_fir(taps, stage, step_s()),) if len(taps) > 1 else ())


def _stage(response: Any, stage: Any, reference_hz: float | None) -> Instrument:
    shape = _shape(response, stage)
    if shape is None:
        return _by_evalresp(response, stage)
    if stage.stage_gain is None:
        return shape
    gain, at_hz = float(stage.stage_gain), float(stage.stage_gain_frequency or 0)
    # A stage's normalisation is taken on trust only if it is stated at the reference frequency.
    if at_hz != reference_hz or getattr(stage, "normalization_frequency", at_hz) != at_hz:
        size = float(np.abs(shape.gain(np.array([at_hz])))[0])
        gain /= size if 0 < size < math.inf else 1.0
    return replace(shape, constant=shape.constant * gain)


def _product(parts: list[Instrument]) -> Instrument:
    return Instrument(
        tuple(zero for part in parts for zero in part.zeros),
        tuple(pole for part in parts for pole in part.poles),
        math.prod(part.constant for part in parts),
        tuple(fir for part in parts for fir in part.firs),
        tuple(other for part in parts for other in part.others),
    )


def _flat_sensor(overall: Any) -> Instrument | None:
    """A sensor that has the overall sensitivity at all frequencies; None if that is not stated."""
    if not overall or not overall.value or overall.frequency is None:
        return None
    try:
        return Instrument((), (), overall.value).from_unit(overall.input_units or "")
    except MtinvError:
        return None


def _excess(instrument: Instrument, overall: Any) -> float:
    """The product of the stages over the overall sensitivity; 1 if that is not stated."""
    if (stated := _flat_sensor(overall)) is None:
        return 1.0
    at_hz = np.array([overall.frequency or 1e-3], dtype=float)
    return float(np.abs(instrument.gain(at_hz) / stated.gain(at_hz))[0])


def _check_polarity(instrument: Instrument, overall: Any) -> None:
    """Refuse stages that belie a negative sensitivity. A positive one is often a mere size."""
    stated = _flat_sensor(overall)
    if stated and overall.value < 0 and instrument.is_opposite(stated, overall.frequency or 1e-3):
        raise MtinvError(
            "the stated sensitivity is negative and the stages are positive, so the polarity is "
            "open; give both one sign"
        )


def _lacks_a_stage(stages: list[Any], overall: Any) -> bool:
    """Whether the numbers skip one, or the stages do not lead to the sensitivity's own unit."""
    last, wanted = ((node.output_units or "").upper()[:5] for node in (stages[-1], overall))
    unfinished = wanted == "COUNT" and last in ("V", "VOLT", "VOLTS")
    return unfinished or stages[-1].stage_sequence_number > len(stages)


def _reconciled(
    instrument: Instrument, normalised: Callable[[], Instrument], stages: list[Any], overall: Any
) -> tuple[Instrument, tuple[str, ...]]:
    """Check the stages against the sensitivity, and mend a wrong A0 or a missing stage's gain."""
    ratio = _excess(instrument, overall)
    if abs(ratio - 1) <= SENSITIVITY_TOLERANCE:
        return instrument, ()
    told = f"its stages multiply to {ratio:.3g} times its stated sensitivity"
    # Within a factor of 2, the gain may merely be stated at a frequency off the flat band.
    if not 0.5 < ratio < 2 and abs(_excess(normalised(), overall) - 1) <= SENSITIVITY_TOLERANCE:
        return normalised(), (f"{told}, through a wrong A0, which is computed anew",)
    if 0 < ratio < math.inf and _lacks_a_stage(stages, overall):
        mended = replace(instrument, constant=instrument.constant / ratio)
        return mended, (f"{told}, as a stage is missing; the sensitivity is used",)
    if not 0.5 < ratio < 2:
        raise MtinvError(f"{told}, and either may be right")
    return instrument, (f"{told}; the stages are used",)


def instrument_of(response: Any) -> tuple[Instrument | None, tuple[str, ...]]:
    """An ObsPy response as an instrument, if it has stages, and any doubts about it."""
    overall = response and response.instrument_sensitivity
    stages = list(response.response_stages) if response else []
    if not stages:
        return None, ()
    numbers = [stage.stage_sequence_number for stage in stages]
    if len(set(numbers)) < len(numbers):
        raise MtinvError("the response lists a stage twice")
    stages.sort(key=lambda stage: stage.stage_sequence_number)
    unit = stages[0].input_units or (overall and overall.input_units) or ""
    ground_unit(unit)
    if overall and overall.frequency is not None:
        reference_hz = overall.frequency
    else:
        reference_hz = next((f for s in stages[::-1] if (f := s.stage_gain_frequency)), None)

    def product(trusted_hz: float | None) -> Instrument:
        return _product([_stage(response, s, trusted_hz) for s in stages]).from_unit(unit)

    try:
        instrument = product(reference_hz)
    except (TypeError, ValueError, ArithmeticError, IndexError) as error:
        raise MtinvError(f"the response is incomplete ({error})") from error
    instrument, notes = physical_instrument(instrument)
    _check_polarity(instrument, overall)
    if ground_unit(unit)[1] == 1 and not (instrument.poles or instrument.others):
        notes += ("its response has no poles, so the seismometer's phase is not removed",)
    notes += (CENTRE_FIRST,) * any(map(_is_centre_first, stages))
    for stage in stages:
        if table := [row.frequency for row in getattr(stage, "response_list_elements", [])]:
            span = f"{min(table):g} to {max(table):g} Hz"
            notes += (f"its response is a table from {span}, and is extrapolated beyond",)
    instrument, doubts = _reconciled(
        instrument, lambda: physical_instrument(product(None))[0], stages, overall
    )
    return instrument, notes + doubts
