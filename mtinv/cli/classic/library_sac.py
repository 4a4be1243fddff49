"""The work of grnlib2sac: from its words to a source, and from a library to SAC files."""

import zlib
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from mtinv.cli.common.library_words import require
from mtinv.cli.common.parser import Arguments, warn
from mtinv.core.arrays import Floats
from mtinv.core.errors import MtinvError, UsageError
from mtinv.core.geometry import destination, geodesic
from mtinv.core.greens import COMPONENTS, GreensLibrary, element_responses, zrt_from_zne
from mtinv.core.limits import MAX_SAMPLES, check_count
from mtinv.core.signal import TimeAxis, transform, trapezoid
from mtinv.core.tensor import (
    ELEMENTS,
    MomentTensor,
    double_couple,
    moment,
    principal_frame,
    to_vector,
)
from mtinv.formats.base.file_names import file_name
from mtinv.formats.base.files import safe_name, write_text
from mtinv.formats.greens.glib import read_library
from mtinv.formats.greens.sac_dump import component_header, dump_functions, site_header
from mtinv.formats.seismic.polezero import format_polezero
from mtinv.formats.seismic.sac import time_header, write_sac

_PLANE, _SHARES = {"str", "dip", "rake", "Mw", "Mo"}, {"piso", "pclvd", "pdc"}
_SOURCE_WORDS = {"0": {*ELEMENTS, "Mo"}, "1": _PLANE, "2": _PLANE | _SHARES}
_ANY_SOURCE = {*ELEMENTS} | _PLANE | _SHARES
_SYNTHETIC_WORDS = {"tr", "tt", "az", "nMw", "seed", "noise", "dointerp", "dounits_cm2m"}
_FINE_STEP_S = 0.05


def _unused(args: Arguments, names: set[str], reason: str) -> None:
    if words := sorted(name for name in names & args.given if args.values[name]):
        warn(f"not used {reason}: {', '.join(words)}")


def _moment(args: Arguments, name: str) -> float:
    if not -10 <= args.values[name] <= 11:
        raise UsageError(f"{name}={args.values[name]:g} is no magnitude", "Give -10 to 11.")
    return moment(args.values[name])


def _mixture(args: Arguments, couple: Floats) -> Floats:
    """Unit moment in the given shares, on the axes of a double couple."""
    total = abs(args.piso) + abs(args.pclvd) + args.pdc
    if args.pdc < 0 or abs(total - 1) > 0.02:
        raise UsageError(
            f"piso, pclvd and pdc add up to {total:g}",
            "Give fractions whose sizes add up to 1, with pdc not negative.",
        )
    frame = principal_frame(couple)
    clvd = np.array([-0.5, -0.5, 1] if args.pclvd >= 0 else [1, -0.5, -0.5])
    values = args.piso + args.pclvd * clvd + args.pdc * np.array([-1, 0, 1])
    return to_vector((frame * values / total) @ frame.T)


def _source(args: Arguments) -> MomentTensor | None:
    """The source that the words describe, if any."""
    given = args.given & _ANY_SOURCE
    if not given and (args.dumpgrn or args.type is None):
        return None
    kind = args.type or ("2" if given & _SHARES else "0" if given & {*ELEMENTS} else "1")
    _unused(args, _ANY_SOURCE - _SOURCE_WORDS[kind], f"with type={kind}")
    if kind == "0":
        require(args, "Mo")
        shape = np.array([args.values[name] for name in ELEMENTS])
        if not 0 < float(np.abs(shape).max()) * args.Mo < 1e33:
            cause = "the tensor is zero, or larger than any earthquake's"
            raise UsageError(cause, "Give Mxx to Myz in units of Mo.")
        return MomentTensor(args.Mo * shape)
    if kind == "2" and not (args.pclvd or args.pdc):
        couple = double_couple(0, 90, 0)  # an isotropic source has no orientation
    else:
        require(args, "str", "dip", "rake")
        if not 0 <= args.dip <= 90:
            raise UsageError(f"dip={args.dip:g} is outside 0 to 90", "Give it in degrees.")
        couple = double_couple(args.str, args.dip, args.rake)
    if args.Mo is None:
        require(args, "Mw")
    elif args.Mw is not None:
        _unused(args, {"Mo"}, "beside Mw")
    m0_dyne_cm = args.Mo if args.Mw is None else _moment(args, "Mw")
    return MomentTensor(m0_dyne_cm * (_mixture(args, couple) if kind == "2" else couple))


def _at_depth(library: GreensLibrary, args: Arguments) -> GreensLibrary:
    depths = library.depths_km
    index = 0 if args.z is None else int(np.abs(np.subtract(depths, args.z)).argmin())
    if len(depths) > 1 if args.z is None else abs(depths[index] - args.z) > 1e-4:
        cause = "z= is missing" if args.z is None else f"has no depth of {args.z:g} km"
        listed = ", ".join(f"{depth:g}" for depth in depths)
        raise MtinvError(cause, f"Give z= as one of {listed}.", args.glib)
    return replace(library, depths_km=(depths[index],), functions=library.functions[[index]])


def _moved(library: GreensLibrary, azimuth: float) -> GreensLibrary:
    """The library of a station at the same distance and another azimuth."""
    source = (library.source_latitude, library.source_longitude)
    latitude, longitude = destination(*source, azimuth, library.path.distance_km)
    station = replace(library.station, latitude=latitude, longitude=longitude)
    return replace(library, station=station, path=geodesic(*source, latitude, longitude))


def _motion(
    library: GreensLibrary, tensor: MomentTensor, args: Arguments
) -> tuple[Floats, TimeAxis]:
    """Z, R and T in cm, and their times."""
    if min(args.tr, args.tt) < 0:
        raise UsageError("tr or tt is negative", "Give the durations in seconds.")
    axis = library.window
    if args.dointerp and axis.step_s > _FINE_STEP_S:
        axis = TimeAxis.covering(axis.start_s, axis.end_s, _FINE_STEP_S)
        check_count(axis.count, MAX_SAMPLES, "samples", "Leave out dointerp.")
    zrt = transform(
        np.array(tensor.ned) @ element_responses(library.functions[0], library.path.azimuth),
        library.axis,
        axis,
        lambda frequency_hz: trapezoid(frequency_hz, args.tr, args.tt),
        settle_s=2 * (2 * args.tr + args.tt),
    )
    if not args.noise:
        _unused(args, {"nMw", "seed"}, "without noise")
        return zrt, axis
    require(args, "nMw")
    level = np.sqrt(np.mean(zrt**2)) * _moment(args, "nMw") / tensor.m0_dyne_cm
    random = np.random.default_rng([abs(args.seed), zlib.crc32(library.station.id.encode())])
    return zrt + level * random.standard_normal(zrt.shape), axis


def _write_synthetics(library: GreensLibrary, tensor: MomentTensor, args: Arguments) -> list[str]:
    zrt, axis = _motion(library, tensor, args)
    station, path = library.station, library.path
    per_metre = 1.0 if args.dounits_cm2m else 100.0
    header = time_header(args.date or datetime(1970, 1, 1, tzinfo=UTC), axis)
    header |= site_header(station, library.source_latitude, library.source_longitude, path)
    header |= {"evdp": library.depths_km[0], "mag": tensor.mw, "kevnm": "synthetic"}
    directions = [component_header(component, path) for component in COMPONENTS]
    directions += [{"cmpaz": azimuth, "cmpinc": 90.0} for azimuth in (0.0, 90.0)]
    traces = [*zrt, *(zrt_from_zne(path.back_azimuth).T @ zrt)[1:]]
    names = []
    for letter, samples, direction in zip("ZRTNE", traces, directions, strict=True):
        channel = f"BH{letter}"
        record = file_name(station.network, station.station, station.location, channel, "SAC")
        write_sac(record, samples * per_metre / 100, header | direction | {"kcmpnm": channel})
        response = f"SAC_PZs_{station.network}_{station.station}_{channel}_{station.location}"
        names += [record, safe_name(response)]
        codes = (station.network, station.station, station.location, channel)
        write_text(names[-1], format_polezero(codes, constant=per_metre))
    return names


def write_sac_files(args: Arguments) -> None:
    """Write what the words of grnlib2sac ask for."""
    tensor = _source(args)
    if tensor is None and not args.dumpgrn:
        raise UsageError("there is nothing to write", "Give dumpgrn, or a source with type=.")
    library = read_library(args.glib)
    if tensor is not None or args.z is not None:
        library = _at_depth(library, args)
    isotropic = tensor is not None and tensor.percent_iso > 1e-3
    if library.explosion_warning and (args.dumpgrn or isotropic):
        warn(library.explosion_warning)
    names: list[str] = []
    if tensor is None:
        _unused(args, _SYNTHETIC_WORDS, "without a source")
    else:
        placed = library if args.az is None else _moved(library, args.az)
        names += _write_synthetics(placed, tensor, args)
        print(
            f"{library.station.id}: synthetic Z, R, T, N and E in "
            f"{'m' if args.dounits_cm2m else 'cm'}, Mw {tensor.mw:.2f} at "
            f"{library.depths_km[0]:g} km, azimuth {placed.path.azimuth:.1f}"
        )
        if args.verbose:
            pairs = zip(ELEMENTS, tensor.ned, strict=True)
            print(" ".join(f"{name}={value:.4g}" for name, value in pairs), "dyne cm")
    if args.dumpgrn:
        functions, window = library.functions, library.window
        if library.axis != window:
            functions = transform(functions, library.axis, window)
        paths = dump_functions(".", Path(args.glib).name, 0, library, functions, window, args.date)
        names += map(str, paths)
        print(f"{library.station.id}: {len(paths)} functions, as {paths[0]} and so on")
    if args.verbose:
        print("\n".join(names))
