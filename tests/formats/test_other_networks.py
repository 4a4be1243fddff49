"""Other networks' habits and flawed files. Each must give the closed-form motion, or its cause."""

import gzip
import re
import tarfile
from dataclasses import replace
from datetime import timedelta
from importlib.resources import files

import numpy as np
import pymseed
import pytest
from hypothesis import given
from hypothesis import strategies as st
from obspy.core.inventory.response import ResponseStage
from obspy.io.sac import SACTrace
from records_support import (
    ORIGIN,
    PATH,
    SEISMOMETER,
    Sensor,
    assert_same,
    inventory,
    misfit,
    prepared,
    site,
    stream,
    write_miniseed,
)

from mtinv.formats.seismic.responses import read_metadata
from mtinv.formats.seismic.waveforms import read_records

Z12 = {"Z": (0, -90), "1": (30, 0), "2": (120, 0)}
GROUND = Sensor((), (), 1.0, 1.0, "M/S", 1)
SPAN = (ORIGIN - timedelta(hours=1), ORIGIN + timedelta(hours=1))


def write(folder, traces, name, header=lambda letter: {}):
    """SAC files by ObsPy; `name` and `header` take the component's letter."""
    for trace in traces:
        sac, letter = SACTrace.from_obspy_trace(trace), trace.stats.channel[-1]
        for key, value in header(letter).items():
            setattr(sac, key, value)
        sac.write(str(folder / name(letter)))


def isola(sensor):
    poles = "".join(f"{pole.real} {pole.imag}\n" for pole in map(complex, sensor.poles))
    gains = f"A0\n{sensor.factor}\ncount-->m/sec\n{1 / sensor.gain}\n"
    return f"{gains}zeroes\n2\n0 0\n0 0\npoles\n3\n{poles}"


def up(letter):
    return letter.replace("Z", "U")


@pytest.mark.parametrize(
    ("header", "response"),
    [
        (lambda c: {"knetwk": None}, lambda c: f"SACPZ.XX.SYN..BH{c}"),
        (lambda c: {"khole": "00"}, lambda c: f"SAC_PZs_XX_SYN_BH{c}"),
        (lambda c: {"kcmpnm": f"BH {c}"}, lambda c: f"SACPZ.XX.SYN..BH{c}"),
        (lambda c: {"kcmpnm": f"HH{c}"}, lambda c: f"SYNBH{c}.pz"),
    ],
    ids=["no network", "no location in the name", "SEISAN", "ISOLA"],
)
def test_codes_and_names(tmp_path, header, response):
    write(tmp_path, stream(), "{}.sac".format, header)
    for name in map(response, "ZNE"):
        text = isola(SEISMOMETER) if name.endswith(".pz") else SEISMOMETER.polezero()
        (tmp_path / name).write_text(text)
    assert_same(prepared(tmp_path, None))


@pytest.mark.parametrize("kind", ["", "B"], ids=["Hi-net", "F-net"])
def test_japanese_names(tmp_path, kind):
    def header(letter):
        return {"knetwk": None, "kstnm": "N.SYN", "kcmpnm": up(letter) + kind}

    write(tmp_path, stream(), "{}.sac".format, header)
    for letter in "UNE":
        (tmp_path / f"N.SYN.{letter}{kind}.SAC_PZ").write_text(SEISMOMETER.polezero())
    where = replace(site(), station=replace(site().station, network="N"))
    assert_same(prepared(tmp_path, None, where))


@pytest.mark.parametrize("down", [False, True])
def test_a_dip_in_cmpinc(tmp_path, down):
    axes = Z12 | {"Z": (0, 90)} if down else Z12
    headers = {c: {"cmpaz": azimuth, "cmpinc": dip} for c, (azimuth, dip) in axes.items()}
    write(tmp_path, stream(axes), "{}.sac".format, headers.get)
    for letter in axes:
        (tmp_path / f"SACPZ.XX.SYN..BH{letter}").write_text(SEISMOMETER.polezero())
    assert_same(prepared(tmp_path, None))


def test_z_outlasts_horizontals_of_unknown_direction(tmp_path):
    write(tmp_path, stream(Z12), "{}.sac".format)
    for letter in Z12:
        (tmp_path / f"SACPZ.XX.SYN..BH{letter}").write_text(SEISMOMETER.polezero())
    motion = prepared(tmp_path, None)
    assert motion.spans == ((0, 256), (0, 0), (0, 0))
    assert misfit(motion) < 2e-3


@pytest.mark.parametrize("scale", [1.0, 100.0])
def test_cap_files_with_the_unit_in_kuser0_and_the_component_in_the_name(tmp_path, scale):
    turned = {"Z": (0, -90), "R": (PATH.back_azimuth + 180, 0), "T": (PATH.back_azimuth + 270, 0)}
    write(
        tmp_path,
        stream(turned, sensor=GROUND, bias=0),
        lambda c: f"SYN.{c.lower()}",
        lambda c: {"kuser0": "M/S", "scale": scale, "kcmpnm": "BHZ" if c == "Z" else None},
    )
    motion = prepared(tmp_path, None)
    if scale == 1:
        assert_same(motion)
    else:  # the samples may or may not have been multiplied
        assert "give their unit" in motion.reason


def test_the_gain_only_in_scale(tmp_path):
    write(tmp_path, stream(digitised=True), "{}.sac".format, lambda _: {"scale": SEISMOMETER.gain})
    motion = prepared(tmp_path, None)
    assert_same(motion, 0.01)
    assert motion.warnings[0].code == "gain_doubt"
    (tmp_path / "which.pz").write_text(SEISMOMETER.polezero())
    assert "Check respdir" in prepared(tmp_path, None).reason


def test_ground_motion_taken_for_counts_is_told():
    nanometres = stream(sensor=replace(GROUND, gain=1e9))
    assert "not whole numbers" in prepared(nanometres, inventory(), exact=False).warnings[0]
    assert not prepared(stream(bias=0.37, digitised=True), inventory(), exact=False).warnings


@pytest.mark.parametrize("unit", [None, "m/s"])
def test_counts_beside_a_processed_copy(tmp_path, unit):
    write_miniseed(stream(), tmp_path / "raw")
    write(tmp_path, stream(sensor=GROUND, bias=0), "{}.sac".format)
    motion = prepared(tmp_path, inventory(), unit=unit)
    assert_same(motion)
    assert "passed over" in motion.warnings[0]


def test_roots_in_hertz_are_told():
    slow = replace(SEISMOMETER, poles=tuple(pole / 2 / np.pi for pole in SEISMOMETER.poles))
    response = replace(slow, factor=slow.factor / 2 / np.pi).response()
    assert "may be in Hz" in prepared(stream(), inventory(response=response)).warnings[0]


@pytest.mark.parametrize("unit", ["V", "COUNTS"])
def test_stages_that_miss_the_sensitivity(unit):
    response = replace(SEISMOMETER, gain=1500).response()
    response.instrument_sensitivity.value = SEISMOMETER.gain
    response.response_stages[0].output_units = "V"
    response.response_stages.append(ResponseStage(2, 1.0, 1.0, "V", unit))
    motion = prepared(stream(), inventory(response=response))
    if unit == "V":  # the digitiser is missing
        assert_same(motion)
    else:
        assert "either may be right" in motion.reason


def station_xml(folder, pattern, new="", count=0):
    inventory().write(str(folder / "meta.xml"), "STATIONXML")
    text, changes = re.subn(pattern, new, (folder / "meta.xml").read_text(), count=count)
    assert changes
    (folder / "meta.xml").write_text(text)
    return folder


@pytest.mark.parametrize(
    "tag", ["Depth", "Created", "Source", "NormalizationFrequency", "Elevation", "Site"]
)
def test_a_missing_element_of_station_xml(tmp_path, tag):
    assert_same(prepared(stream(), station_xml(tmp_path, rf"(?s)<{tag}\b.*?</{tag}>")))


def test_a_bad_channel_of_station_xml_costs_only_itself(tmp_path):
    assert_same(prepared(stream(), station_xml(tmp_path, r">90.0</Azimuth", ">-270</Azimuth")))
    motion = prepared(stream(), station_xml(tmp_path, ">0.0</Dip", ">500</Dip", 1))
    assert motion.spans == ((0, 256), (0, 0), (0, 0))
    assert "XX.SYN..BHN cannot be read" in motion.warnings[0]


def test_a_seiscomp_inventory_agrees_with_its_station_xml():
    folder = files("obspy") / "io/seiscomp/tests/data"
    ours, theirs = (read_metadata(folder / f"EB_response_{k}")[0] for k in ("sc3ml", "stationXML"))
    at_hz = np.array([0.02, 0.1])
    assert len(ours) == len(theirs) > 0
    for one, other in zip(ours, theirs, strict=True):
        assert (one.codes, one.direction) == (other.codes, other.direction)
        np.testing.assert_allclose(one.instrument.gain(at_hz), other.instrument.gain(at_hz), 1e-3)


def version_3(content):
    traces = pymseed.MS3TraceList.from_buffer(content, unpack_data=True)
    return b"".join(traces.generate(format_version=3, encoding=pymseed.DataEncoding.STEIM2))


@pytest.mark.parametrize(
    ("change", "told"),
    [
        (version_3, False),
        (lambda b: version_3(b[: len(b) // 1024 * 512]) + b[len(b) // 1024 * 512 :], False),
        (lambda b: b"000000" + b" " * 506 + b, False),
        (lambda b: b[:30] + (20000).to_bytes(2, "big") + b[32:], True),
        (lambda b: b"\xff" * 512 + b[512:], True),
        (lambda b: version_3(b)[:-9], True),
        (lambda b: version_3(b)[:-9] + b"wrong sum", True),
    ],
)
def test_miniseed_of_either_version_with_a_bad_record(tmp_path, change, told):
    path = write_miniseed(stream(start_s=-900, end_s=1500), tmp_path / "data")
    path.write_bytes(change(path.read_bytes()))
    motion = prepared(path, inventory())
    assert_same(motion)
    assert any("cut short or damaged" in one for one in motion.warnings) == told


@given(st.integers(0, 5000), st.binary(min_size=1, max_size=9), st.booleans())
def test_any_damage_to_miniseed_gives_records_or_a_warning(tmp_path, at, junk, newer):
    path = write_miniseed(stream(rate=1.0), tmp_path / "data")
    content = version_3(path.read_bytes()) if newer else path.read_bytes()
    at %= len(content)
    path.write_bytes(content[:at] + junk + content[at + len(junk) :])
    assert any(read_records(path, *SPAN))


@given(st.integers(0, 14), st.sampled_from(["", "0", "x", "1 2", "1e999", "A0"]))
def test_any_damage_to_an_isola_file_gives_a_response_or_a_warning(tmp_path, index, text):
    rows = isola(SEISMOMETER).splitlines()
    rows[1 + index % (len(rows) - 1)] = text
    (tmp_path / "SYNBHZ.pz").write_text("\n".join(rows))
    assert any(read_metadata(tmp_path))


def test_litter_is_passed_over_and_a_bad_member_loses_no_other(tmp_path):
    folder = tmp_path / "data"
    write_miniseed(stream(), folder / "z.mseed")
    for name in ("._z.mseed", ".DS_Store", "Thumbs.db", "z.mseed:Zone.Identifier"):
        (folder / name).write_bytes(b"\0\5\x16\7")
    assert read_records(folder, *SPAN)[1] == []
    (folder / "a.gz").write_bytes(gzip.compress(b"lost")[:12])
    with tarfile.open(tmp_path / "all.tar", "w") as archive:
        archive.add(folder, "data")
    records, (warning,) = read_records(tmp_path / "all.tar", *SPAN)
    assert len(records) == 3
    assert "a.gz" in warning
