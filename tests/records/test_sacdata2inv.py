"""The command, and the real events' records."""

import subprocess
import sys
from dataclasses import replace
from datetime import UTC, datetime
from types import SimpleNamespace

import numpy as np
import obspy
import pytest
from records_support import (
    ORIGIN,
    PLACE,
    SEISMOMETER,
    ZNE,
    expected,
    site,
    stream,
    write_sac,
    write_sac_copy,
)
from workflow_support import copy_folder

from mtinv.core.geometry import geodesic
from mtinv.core.parameters import Event
from mtinv.core.signal import Band
from mtinv.formats.classic.ginv_data import read_motion_file
from mtinv.formats.seismic.stations import read_stations
from mtinv.sacdata2inv import prepare_records

BYRON = Event(datetime(2019, 7, 16, 20, 11, 1, 470000, UTC), 37.818667, -121.756833)
SAMOS = Event(datetime(2020, 10, 30, 11, 51, 27, tzinfo=UTC), 37.9, 26.8)


@pytest.fixture(scope="module")
def template(run, tmp_path_factory):
    """A folder with libraries for SYN, which has records, and BAD, which has no response."""
    folder = tmp_path_factory.mktemp("template")
    lines = [f"OT {ORIGIN.isoformat()}", "EV -999 -999 -999 0 20 40 10"]
    for name in ("SYN", "BAD"):
        place = f"stla={PLACE.latitude} stlo={PLACE.longitude} evla=40 evlo=20"
        run(f"mkgrnlib stnm={name} net=XX {place} velmod=wus z_depth_km=10 dt=0.5 nt=256", folder)
        lines.append(f"{name} XX wus 3 2 0.02 0.1 256 0.5 0 0 d 1 y 0 1")
        traces = stream()
        for trace in traces:
            trace.stats.station = name
            trace.data += np.random.default_rng(0).standard_normal(len(trace.data))
        write_sac(traces, folder / "raw", ZNE)
    for letter in "ZNE":
        (folder / "raw" / f"SACPZ.XX.SYN..BH{letter}").write_text(SEISMOMETER.polezero())
    (folder / "par").write_text("\n".join(lines))
    return folder


@pytest.fixture
def folder(template, tmp_path):
    return copy_folder(template, tmp_path / "run")


@pytest.mark.parametrize("word", ["parallel", "verbose"])
def test_one_bad_station_does_not_stop_the_other(word, run, folder):
    outcome = run(f"sacdata2inv par=par path=raw dumpsac {word}", folder)
    assert "XX.SYN..BHZ XX.SYN..BHN XX.SYN..BHE" in outcome.out
    assert ("wrote XX.SYN..d.00.data" in outcome.out) == (word == "verbose")
    assert "XX.BAD. is left out: XX.BAD..BH?: BHZ, BHN, BHE: no response" in outcome.err
    assert "no response" in read_motion_file(folder / "XX.BAD..d.01.data").reason
    truth = expected()
    for name, row in zip("zrt", truth, strict=True):
        (dumped,) = obspy.read(folder / f"XX.SYN..d.00.{name}.dat.sac")
        assert dumped.stats.starttime == obspy.UTCDateTime(ORIGIN)
        assert dumped.data == pytest.approx(row, abs=2e-3 * truth.max())
    rows = [line.split() for line in (folder / "snr.out").read_text().splitlines()]
    assert [row[:7] for row in rows] == [
        ["SYN", "XX", "--", f"BH{name}", "0.020", "0.100", "200.0"] for name in "ZRT"
    ]
    for row, motion in zip(rows, truth, strict=True):
        signal, noise, ratio = map(float, row[11:])
        assert 10**signal == pytest.approx(np.ptp(motion), rel=0.03)
        assert ratio == pytest.approx(10 ** (signal - noise), rel=1e-3)


def test_with_no_usable_station_nothing_is_written(run, folder):
    (folder / "empty").mkdir()
    outcome = run("sacdata2inv par=par path=raw respdir=empty", folder, status=1)
    assert "no station has usable records" in outcome.err
    assert not [*folder.glob("*.data"), *folder.glob("snr.out")]
    assert "no such file" in run("sacdata2inv par=par path=nowhere", folder, status=1).err
    assert "not ground motion" in run("sacdata2inv par=par path=raw unit=V", folder, status=2).err


def test_dumps_are_never_read_as_raw_records(run, folder):
    run("sacdata2inv par=par path=. dumpsac", folder)
    for path in (folder / "raw").iterdir():
        path.unlink()
    run("sacdata2inv par=par path=. unit=cm", folder, status=1)


def test_sac_with_polezero_files_needs_neither_obspy_nor_scipy(folder):
    code = (
        "import sys; from mtinv.cli.classic.sacdata2inv import main;"
        "status = main(['par=par', 'path=raw'])"
        "\nsys.exit(status or bool({'obspy', 'scipy'} & sys.modules.keys()))"
    )
    subprocess.run([sys.executable, "-c", code], cwd=folder, check=True, capture_output=True)


def kernels_for(event, stations, band, nt, dt_s):
    entries = []
    for station in stations:
        where = site(band, nt, dt_s)
        line = replace(where.line, network=station.network, station=station.station)
        path = geodesic(event.latitude, event.longitude, station.latitude, station.longitude)
        entries.append(SimpleNamespace(site=replace(where, line=line, station=station, path=path)))
    return entries


def test_byron_is_the_same_as_sac_with_polezero_files(shared, tmp_path):
    event = shared / "events" / "byron-2019"
    stations = read_stations(event / "stations").stations
    kernels = kernels_for(BYRON, stations, Band(0.02, 0.05), 150, 1.0)
    raw = prepare_records(event / "waveforms", event / "stations", BYRON, kernels)
    copied = prepare_records(write_sac_copy(event, tmp_path), None, BYRON, kernels)
    assert len(raw) == 12
    for one, other in zip(raw, copied, strict=True):
        assert one.spans == other.spans == ((0, 150),) * 3
        assert np.linalg.norm(one.zrt - other.zrt) < 0.005 * np.linalg.norm(one.zrt)


def test_samos_from_its_archive(shared):
    event = shared / "events" / "samos-2020"
    names = {path.name for path in event.glob("archive/2020/*/*")}
    stations = [s for s in read_stations(event / "inventory.xml").stations if s.station in names]
    kernels = kernels_for(SAMOS, stations, Band(0.01, 0.03), 200, 1.0)
    motions = prepare_records(event / "archive", event / "inventory.xml", SAMOS, kernels)
    assert [motion.spans for motion in motions] == [((0, 200),) * 3] * 32
    clipped = {m.site.station.station for m in motions if "clipped" in " ".join(m.warnings)}
    # Their counts stay at one level, near 6.8 or 8.3 million, for up to 11 s.
    assert {"ANKY", "APE", "IDI", "THERA", "VLI"} <= clipped
    assert len(clipped) < 16
    (motion,) = (motion for motion in motions if motion.site.station.station == "IDI")
    (trace,) = obspy.read(event / "archive/2020/HL/IDI/HHZ.D/*")
    trace.data = trace.data - trace.data[:3000].mean()
    trace.trim(trace.stats.starttime - 400, trace.stats.endtime + 400, pad=True, fill_value=0)
    metadata = obspy.read_inventory(event / "inventory.xml", level="response")
    trace.remove_response(metadata, "DISP", None, (0.001, 0.002, 1, 2), zero_mean=False)
    trace.filter("bandpass", freqmin=0.01, freqmax=0.03, corners=3, zerophase=True)
    theirs = 100 * np.interp(
        np.arange(200), trace.times(reftime=obspy.UTCDateTime(SAMOS.time)), trace.data
    )
    assert motion.zrt[0] == pytest.approx(theirs, abs=0.005 * theirs.max())
    near = min(motions, key=lambda motion: motion.site.path.distance_km)
    assert near.snr == (None,) * 3


def test_kyrgyzstan_has_the_amplitudes_that_mtinv_found(shared):
    event = shared / "events" / "kyrgyzstan-2009"
    origin = Event(datetime(2009, 12, 22, 5, 54, 35, tzinfo=UTC), 41.7392, 73.377)
    rows = [line.split() for line in (event / "expected" / "snr.out").read_text().splitlines()]
    table = read_stations(event / "Data")
    stations = [table.find(row[1], row[0]) for row in rows[::3]]
    kernels = kernels_for(origin, stations, Band(0.033, 0.1), 400, 0.25)
    motions = prepare_records(event / "Data", event / "Resp", origin, kernels)
    for motion, row in zip(motions, rows[::3], strict=True):
        assert np.ptp(motion.zrt[0]) == pytest.approx(10 ** float(row[11]), rel=0.02)
        assert not motion.warnings
