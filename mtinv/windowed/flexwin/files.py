"""One entry of FLEXWIN's list: from its two SAC files to its output files."""

from dataclasses import dataclass, replace
from pathlib import Path

from mtinv.core.errors import MtinvError
from mtinv.core.signal import TimeAxis
from mtinv.formats.base.files import write_text
from mtinv.formats.cmt3d.flexwin_measure import format_header, format_quality, format_series
from mtinv.formats.cmt3d.flexwin_par import ListedPair, Settings
from mtinv.formats.cmt3d.windows_file import Window, WindowedPair, format_pair
from mtinv.formats.seismic.sac import Sac, read_sac, write_sac
from mtinv.windowed.common.sac_headers import COORDINATES, header_path, header_values
from mtinv.windowed.common.weights import SphericalPath
from mtinv.windowed.flexwin.limits import Limits, global_limits, socal_limits
from mtinv.windowed.flexwin.phases import Arrival, arrivals
from mtinv.windowed.flexwin.select import Selection, select_windows
from mtinv.windowed.flexwin.sta_lta import envelope


@dataclass(frozen=True, eq=False)
class Pair:
    """The two seismograms. They are paired sample by sample, on the synthetic's time axis."""

    listed: ListedPair
    data: Sac
    synthetic: Sac
    path: SphericalPath
    depth_km: float

    @property
    def axis(self) -> TimeAxis:
        count = min(len(self.data.samples), len(self.synthetic.samples))
        return replace(self.synthetic.axis, count=count)

    @property
    def arrivals(self) -> tuple[Arrival, ...]:
        try:
            return arrivals(self.depth_km, self.path.arc)
        except MtinvError as error:
            raise MtinvError(f"evdp: {error.cause}", error.remedy, self.listed.data_path) from error


def load_pair(listed: ListedPair) -> Pair:
    """Read both files, and check that their samples belong together."""
    data, synthetic = read_sac(listed.data_path), read_sac(listed.synthetic_path)
    ours, theirs = data.axis, synthetic.axis
    if abs(ours.step_s - theirs.step_s) > 1e-5 or (
        abs(ours.start_s - theirs.start_s) > 2 * theirs.step_s
    ):
        raise MtinvError(
            f"is sampled every {ours.step_s:g} s from {ours.start_s:g} s, and "
            f"{listed.synthetic_path} every {theirs.step_s:g} s from {theirs.start_s:g} s",
            "Cut and resample both alike, for instance with process_ds.",
            listed.data_path,
        )
    path = header_path(data, listed.data_path)
    return Pair(listed, data, synthetic, path, *header_values(data, ("evdp",), listed.data_path))


def _limits(pair: Pair, settings: Settings, profile: str) -> Limits:
    distance_km = pair.path.distance_km
    if profile == "global":
        first_s = pair.arrivals[0].time_s
        return global_limits(settings, pair.axis, distance_km, pair.depth_km, first_s)
    if not settings.body_wave_only:
        return socal_limits(settings, pair.axis, distance_km)
    picked = pair.synthetic if "t1" in pair.synthetic.header else pair.data
    (pick_s,) = header_values(picked, ("t1",), pair.listed.data_path)
    return socal_limits(settings, pair.axis, distance_km, pick_s)


def select(pair: Pair, settings: Settings, profile: str, after_noise: bool) -> Selection:
    """The windows of a pair, under the `global` or the `socal` limits."""
    axis, limits = pair.axis, _limits(pair, settings, profile)
    data, synthetic = pair.data.samples[: axis.count], pair.synthetic.samples[: axis.count]
    return select_windows(data, synthetic, axis, settings, limits, after_noise=after_noise)


def _window_tables(pair: Pair, found: Selection) -> dict[str, str]:
    count, phases = {"NUM_WIN": len(found.windows)}, pair.arrivals
    named = ""
    for index, pick in enumerate(found.windows, start=1):
        names = [p.name for p in phases if pick.start_s - 1 <= p.time_s <= pick.end_s + 1]
        named += f"{index:4} {pick.start_s:10.2f} {pick.end_s:9.2f} {len(names):4}"
        named += "".join(f" {name:<8}" for name in names) + "\n"
    axis, path = found.axis, pair.path
    place = {name.upper(): float(pair.data.header[name]) for name in (*COORDINATES, "evdp")}
    return {
        ".win": format_header(count) + named,
        ".win.qual": format_quality(
            (pick.start_s, pick.end_s, pick.lag_s, pick.cc, pick.dlna) for pick in found.windows
        ),
        ".phases": format_header({"NUM_PHASES": len(phases)})
        + "# PHASE    T_TIME(s)\n"
        + "".join(f"  {phase.name:<8}{phase.time_s:10.2f}\n" for phase in phases),
        ".info": format_header({"NPTS": axis.count, "DT": axis.step_s, "B": axis.start_s}, 4)
        + format_header(place, 4)
        + format_header({"AZ": path.azimuth, "BAZ": path.back_azimuth})
        + format_header({"DDG": path.arc, "DKM": path.distance_km} | count, 4),
    }


def _series_tables(found: Selection) -> dict[str, str]:
    times_s, limits = found.axis.times_s, found.limits
    count = format_header({"NPTS": found.axis.count})
    span = format_header({"T_START": found.axis.start_s, "T_END": found.axis.end_s})
    traces = (found.data, found.synthetic)
    tables = {}
    for stem, both in (("", traces), (".env", tuple(map(envelope, traces)))):
        peak = f"# PLOT_MAX = {max(abs(trace).max() for trace in both):.5E}\n"
        for ending, trace in zip((".obs", ".syn"), both, strict=True):
            tables[stem + ending] = count + peak + span + format_series(times_s, [trace])
    peaks = {
        "CC_MAX": limits.cc.max(),
        "TSHIFT_LIMIT": limits.lag_s.max(),
        "DLNA_MAX": limits.dlna.max(),
        "STA_LTA_MAX": found.sta_lta.max(),
        "S2N_LIMIT": limits.signal_to_noise.max(),
    }
    columns = [found.sta_lta, limits.water_level, limits.cc, limits.lag_s, limits.dlna]
    series = format_series(times_s, [*columns, limits.signal_to_noise])
    return tables | {".stalta": count + format_header(peaks, 4) + span + series}


def forget_windows(listed: ListedPair) -> None:
    """Remove an earlier run's windows, which would otherwise be gathered with this run's."""
    stale = Path(f"{listed.prefix}.mt_input")
    if stale.is_file():
        stale.unlink()


def write_outputs(pair: Pair, found: Selection, settings: Settings) -> None:
    """Write the files that `settings` asks for, and make their folder."""
    listed, tables = pair.listed, {}
    if settings.make_seismo_plots:
        tables = _window_tables(pair, found) | _series_tables(found)
    if settings.make_window_files and found.windows:
        windows = tuple(Window(pick.start_s, pick.end_s) for pick in found.windows)
        block = WindowedPair(listed.data_path, listed.synthetic_path, windows)
        tables[".mt_input"] = format_pair(block)
    elif settings.make_window_files:
        forget_windows(listed)
    if tables:
        Path(f"{listed.prefix}.win").parent.mkdir(parents=True, exist_ok=True)
    for ending, text in tables.items():
        write_text(listed.prefix + ending, text)
    if settings.make_seismo_plots and settings.run_bandpass:
        begin = {"b": found.axis.start_s}
        write_sac(f"{listed.prefix}.obs_lp.sac", found.data, {**pair.data.header, **begin})
        write_sac(f"{listed.prefix}.syn_lp.sac", found.synthetic, pair.synthetic.header)
