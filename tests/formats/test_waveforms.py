"""Waveform files as they come: every form of the same records gives the same ground motion."""

import bz2
import gzip
import io
import struct
import tarfile
import zipfile
from contextlib import suppress
from datetime import timedelta

import numpy as np
import obspy
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from obspy.io.sac import SACTrace
from records_support import (
    ACCELEROMETER,
    ORIGIN,
    assert_same,
    inventory,
    prepared,
    site,
    stream,
    write_miniseed,
    write_sac,
)

from mtinv.core.errors import MtinvError
from mtinv.core.signal import Band
from mtinv.formats.base import archives
from mtinv.formats.seismic.sac import parse_sac, read_sac
from mtinv.formats.seismic.sac import write_sac as our_write_sac
from mtinv.formats.seismic.waveforms import read_records

SPAN = (ORIGIN - timedelta(seconds=100), ORIGIN + timedelta(seconds=300))


def as_version_7(path):
    content = bytearray(path.read_bytes())
    content[304:308] = struct.pack("<i", 7)
    header = SACTrace.read(str(path), headonly=True)
    path.write_bytes(content + struct.pack("<22d", 0.05, header.b, header.e, *[-12345.0] * 19))


@pytest.mark.parametrize("form", ["little", "big", "trailing", "text", "crlf", "version 7"])
def test_every_form_of_sac(form, tmp_path):
    options = {"format": "SACXY"} if form in ("text", "crlf") else {}
    options = {"byteorder": ">"} if form == "big" else options
    for path in write_sac(stream(), tmp_path, **options):
        if form == "trailing":
            path.write_bytes(path.read_bytes() + b"\xff" * 301)
        elif form == "crlf":
            path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
        elif form == "version 7":
            as_version_7(path)
    assert_same(prepared(tmp_path, inventory()))


def test_the_footer_of_version_7_overrides_single_precision(tmp_path):
    path = write_sac(stream()[:1], tmp_path)[0]
    as_version_7(path)
    content = path.read_bytes()
    path.write_bytes(content[:-168] + struct.pack("<d", 86000.12345) + content[-160:])
    assert read_sac(path).header["b"] == 86000.12345


def test_obspy_reads_the_sac_that_we_write(tmp_path):
    our_write_sac(tmp_path / "a", np.arange(5.0), {"delta": 0.25, "b": -3, "kstnm": "SYN"})
    theirs = SACTrace.read(str(tmp_path / "a"))
    assert (theirs.kstnm, theirs.b, theirs.e, list(theirs.data)) == ("SYN", -3, -2, [0, 1, 2, 3, 4])


@pytest.mark.parametrize("kind", ["sac", "miniseed"])
def test_a_file_cut_short_is_named_and_its_whole_part_used(kind, tmp_path):
    traces = stream(end_s=900)
    if kind == "sac":
        path = write_sac(traces, tmp_path)[0]
    else:
        write_miniseed(traces[1:], tmp_path / "horizontals")
        path = write_miniseed(traces[:1], tmp_path / "vertical")
    content = path.read_bytes()
    path.write_bytes(content[: len(content) * 3 // 4 // 512 * 512 + 257])
    motion = prepared(tmp_path, inventory())
    assert_same(motion)
    assert any(path.name in warning and "cut short" in warning for warning in motion.warnings)


@pytest.mark.parametrize("reference", ["2021-03-04T05:00:59.9996", "2021-03-04T05:06:07.250"])
def test_absolute_time_is_kept_to_a_millisecond(reference, tmp_path):
    trace = stream(start_s=-80.0004)[0]
    sac = SACTrace.from_obspy_trace(trace)
    sac.reftime = obspy.UTCDateTime(reference)
    sac.o = 17.5
    sac.write(str(tmp_path / "z"))
    (record,), _ = read_records(tmp_path, *SPAN)
    assert record.axis(ORIGIN).start_s == pytest.approx(-80.0004, abs=1e-3)


def test_a_reference_time_rounded_up_to_1000_ms(tmp_path):
    sac = SACTrace.from_obspy_trace(stream()[0])
    sac.nzhour, sac.nzmin, sac.nzsec, sac.nzmsec, sac.b = 5, 5, 59, 1000, 0.0
    sac.write(str(tmp_path / "z"))
    assert read_records(tmp_path, *SPAN)[0][0].axis(ORIGIN).start_s == -7.25


@pytest.mark.filterwarnings("ignore:Sample spacing")
def test_120_hz_does_not_drift(tmp_path):
    write_sac(stream(rate=120, start_s=-2000), tmp_path)
    assert_same(prepared(tmp_path, inventory()))
    assert_same(prepared(obspy.read(tmp_path / "*"), inventory()))


def test_one_triplet_is_picked_from_a_mixed_folder(tmp_path):
    def spoilt(**options):
        traces = stream(**options)
        for trace in traces:
            trace.data *= 2
        return traces

    others = spoilt(code="HH", rate=100, location="00") + spoilt(code="LH", rate=1, location="00")
    others += spoilt(code="HN", sensor=ACCELEROMETER) + spoilt(location="10") + spoilt(code="VM")
    write_miniseed(others + stream(location="00", digitised=True), tmp_path / "all")
    write_sac(stream(location="00", digitised=True), tmp_path / "copy")
    log = obspy.Trace(np.frombuffer(b"gps lock" * 9, "S1").copy(), {"channel": "LOG"})
    log.stats.update({"station": "SYN", "starttime": obspy.UTCDateTime(ORIGIN), "sampling_rate": 0})
    log.write(str(tmp_path / "log"), "MSEED")
    (tmp_path / "README").write_text("no waveform")
    (tmp_path / "empty").touch()
    (tmp_path / "picture.png").write_bytes(np.random.default_rng(0).bytes(5000))
    metadata = inventory(location="10") + inventory(code="HN", response=ACCELEROMETER.response())
    for code in ("BH", "HH", "LH"):
        metadata += inventory(code=code, location="00")
    motion = prepared(tmp_path, metadata)
    assert_same(motion)
    assert motion.channels == ("XX.SYN.00.BHZ", "XX.SYN.00.BHN", "XX.SYN.00.BHE")
    assert not motion.warnings
    assert prepared(tmp_path, metadata, site(location="10")).channels[0] == "XX.SYN.10.BHZ"
    assert "XX.SYN.00.BH?" in prepared(tmp_path, metadata, site(location="20")).reason


def test_the_next_triplet_serves_if_the_first_cannot():
    traces = stream(end_s=30) + stream(code="HH", rate=50) + stream(code="LH", rate=1)
    metadata = inventory() + inventory(code="HH") + inventory(code="LH")
    motion = prepared(traces, metadata)
    assert_same(motion)
    assert motion.warnings[0].startswith("XX.SYN..HH? is used in place of XX.SYN..BH?")
    slow = prepared(traces.select(channel="LH?"), metadata, site(Band(0.1, 0.6)))
    assert "1 samples/s are too few" in slow.reason


@pytest.mark.parametrize("kind", ["tar", "tar.gz", "tar.bz2", "tar.xz", "zip", "nested", "gz"])
def test_archives(kind, tmp_path):
    files = [*write_sac(stream()[:2], tmp_path / "in"), tmp_path / "in" / "meta"]
    files.append(write_miniseed(stream()[2:], tmp_path / "in" / "e"))
    inventory().write(str(files[2]), "STATIONXML")
    out = tmp_path / "out" / "download"
    out.parent.mkdir()
    if kind == "gz":
        out.mkdir()
        for path, packer in zip(files, (gzip, bz2, gzip, gzip), strict=True):
            (out / path.name).write_bytes(packer.compress(path.read_bytes()))
    elif kind == "zip":
        with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
            for path in files:
                archive.writestr(f"../{path.name}", path.read_bytes())
    else:
        with tarfile.open(out, f"w:{'gz' if kind == 'nested' else kind[4:]}") as archive:
            for path in files:
                archive.add(path, f"../{path.name}")
        if kind == "nested":
            inner = out.read_bytes()
            with zipfile.ZipFile(out, "w") as archive:
                archive.writestr("inner.tgz", inner)
    assert_same(prepared(out, None))
    assert list(out.parent.iterdir()) == [out]


def test_an_archive_cut_short_gives_what_is_whole(tmp_path):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w:gz") as archive:
        for path in write_sac(stream(), tmp_path / "in"):
            archive.add(path, path.name)
    (tmp_path / "a.tgz").write_bytes(buffer.getvalue()[:-3000])
    records, warnings = read_records(tmp_path / "a.tgz", *SPAN)
    assert [record.codes.channel for record in records] == ["BHZ", "BHN"]
    assert "a.tgz" in warnings[0]


def test_an_archive_past_the_limit_is_refused_by_its_stated_size(tmp_path):
    entry = tarfile.TarInfo("huge")
    entry.size = 5 * archives.MAX_MEMBER_BYTES
    (tmp_path / "a.tar").write_bytes(entry.tobuf() + bytes(10240))
    with pytest.raises(MtinvError, match=r"5\.0 GB, and the limit is 1 GB"):
        read_records(tmp_path / "a.tar", *SPAN)


def test_a_link_to_its_own_folder_is_followed_once(tmp_path):
    write_sac(stream(), tmp_path)
    (tmp_path / "again").symlink_to(tmp_path)
    assert len(read_records(tmp_path, *SPAN)[0]) == 3


def test_sds_reads_only_the_days_and_stations_needed(tmp_path):
    midnight = obspy.UTCDateTime(2021, 1, 1)
    trace = stream()[0]
    trace.stats.starttime = midnight - 300

    def name(station, year, day):
        return tmp_path / f"{year}/XX/{station}/BHZ.D/XX.{station}..BHZ.D.{year}.{day:03d}"

    write_miniseed(obspy.Stream(trace.slice(None, midnight - 0.05)), name("SYN", 2020, 366))
    write_miniseed(obspy.Stream(trace.slice(midnight)), name("SYN", 2021, 1))
    for decoy in (name("SYN", 2021, 2), name("SYN", 2019, 1), name("OTHER", 2021, 1)):
        write_miniseed(obspy.Stream(trace), decoy)
    start = ORIGIN.replace(2020, 12, 31, 23, 59, 0, 0)
    records, _ = read_records(tmp_path, start, start + timedelta(seconds=120), {("XX", "SYN")})
    assert [record.source[-8:] for record in records] == ["2020.366", "2021.001"]
    assert sum(len(record.samples) for record in records) == 2401


def test_a_day_long_file_gives_only_the_span(tmp_path):
    trace = stream()[0]
    trace.data = np.arange(86400 * 20) % 2**20
    trace.stats.starttime = obspy.UTCDateTime(2021, 3, 4)
    write_miniseed(obspy.Stream(trace), tmp_path / "day.mseed")
    write_sac(obspy.Stream(trace), tmp_path)
    records, _ = read_records(tmp_path, *SPAN)
    first = round((obspy.UTCDateTime(SPAN[0]) - trace.stats.starttime) * 20)
    assert [(record.samples[0], len(record.samples)) for record in records] == [(first, 8001)] * 2


def test_a_missing_path_is_an_error(tmp_path):
    with pytest.raises(MtinvError, match="no such file or folder"):
        read_records(tmp_path / "nothing", *SPAN)


@pytest.fixture(scope="module")
def small_files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("small")
    traces = stream(rate=1, start_s=-50, end_s=150)[:1]
    sac = write_sac(traces, folder)[0].read_bytes()
    text = write_sac(traces, folder, format="SACXY")[0].read_bytes()
    with zipfile.ZipFile(folder / "zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a", sac)
    with tarfile.open(folder / "tar", "w") as archive:
        archive.add(folder / "zip", "zip")
    packed = [(folder / name).read_bytes() for name in ("zip", "tar")]
    return [sac, text, gzip.compress(sac), *packed]


@pytest.mark.parametrize("kind", range(5))
@settings(max_examples=30)
@given(
    changes=st.lists(st.tuples(st.integers(0, 700), st.binary(min_size=1, max_size=4)), max_size=8),
    kept=st.integers(0, 6000),
)
def test_any_damage_gives_records_or_our_error(kind, changes, kept, small_files, tmp_path):
    content = bytearray(small_files[kind])
    for place, new in changes:
        content[place : place + len(new)] = new
    (tmp_path / "file").write_bytes(content[: 6000 - kept])
    with suppress(MtinvError):
        assert parse_sac(bytes(content), "file").header["delta"] > 0
    motion = prepared(tmp_path, inventory())
    assert np.isfinite(motion.zrt).all()
