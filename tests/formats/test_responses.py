"""Responses in every format, against closed forms and against evalresp."""

import codecs
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import obspy
import pytest
from hypothesis import given
from hypothesis import strategies as st
from obspy.core.inventory import response as stages
from records_support import (
    ORIGIN,
    SEISMOMETER,
    assert_same,
    expected,
    inventory,
    misfit,
    prepared,
    stream,
)

from mtinv.core.errors import MtinvError
from mtinv.formats.seismic.polezero import format_polezero, is_polezero, parse_polezero
from mtinv.formats.seismic.responses import read_metadata
from mtinv.formats.seismic.waveforms import read_records
from mtinv.records.response import ground_unit
from mtinv.records.response_stages import CENTRE_FIRST, instrument_of

FREQUENCIES_HZ = np.geomspace(0.005, 0.3, 12)
BODY = SEISMOMETER.polezero()
OBSPY = Path(obspy.__file__).parent


def header(channel, start="2000-01-01T00:00:00", end="", unit="M"):
    return (
        "* **********\n* NETWORK   (KNETWK): XX\n* STATION    (KSTNM): SYN\n"
        f"* LOCATION   (KHOLE): --\n* CHANNEL   (KCMPNM): {channel}\n* START : {start}\n"
        f"* END : {end}\n* INPUT UNIT : {unit}\n* **********\n"
    )


def scaled(factor):
    constant = SEISMOMETER.gain * SEISMOMETER.factor
    return BODY.replace(f"{constant:.8e}", f"{constant * factor:.8e}")


def from_text(tmp_path, *blocks):
    """The motion, with `blocks(channel)` for all three channels in one file."""
    text = "\n".join(block(f"BH{letter}") for letter in "ZNE" for block in blocks)
    (tmp_path / "anything").write_text(text)
    return prepared(stream(), tmp_path)


def evalresp(response, frequencies_hz=FREQUENCIES_HZ):
    return response.get_evalresp_response_for_frequencies(frequencies_hz, "DISP")


def obspy_sample(name):
    found = [path for part in ("core", "io/xseed") for path in OBSPY.glob(f"{part}/tests/*/{name}")]
    return found[0] if found else pytest.skip("this ObsPy came without its sample files")


@pytest.mark.parametrize(
    "name",
    [
        "SAC_PZs_XX_SYN_{}_",
        "SAC_PZs_XX_SYN_{}__1960.001.00.00.00.00000_2599.365.23.59.59.99999",
        "SAC_PZs_XX_SYN_{}____2020.100.00.00.00.0000_99999.9999.24.60.60.99999",
        "SAC_PZs_XX_SYN_{}_--",
        "SACPZ.XX.SYN..{}",
        "SACPZ.XX.SYN.--.{}",
        "XX.SYN..{}.pz",
        "xx.syn.{}.sacpz",
    ],
)
def test_files_without_a_header_are_known_by_name(name, tmp_path):
    for letter in "ZNE":
        (tmp_path / name.format(f"BH{letter}")).write_text(BODY.lower())
    assert_same(prepared(stream(), tmp_path))


def test_a_file_with_neither_header_nor_name_is_reported(tmp_path):
    (tmp_path / "sts2").write_text(BODY)
    epochs, (warning,) = read_metadata(tmp_path)
    assert not epochs
    assert "SACPZ.NET.STA.LOC.CHA" in warning


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "latin-1"])
@pytest.mark.parametrize("kind", ["SACPZ", "STATIONXML"])
def test_files_saved_on_windows(kind, encoding, tmp_path):
    metadata = inventory()
    metadata[0][0].site.name = "Überlingen"
    metadata.write(str(tmp_path / "meta"), kind)
    text = (tmp_path / "meta").read_text().replace("\n", "\r\n")
    (tmp_path / "meta").write_bytes(codecs.encode(text, encoding))
    motion = prepared(stream(), tmp_path)
    assert_same(motion)
    assert not motion.warnings


def test_the_epoch_of_the_event_is_used(tmp_path):
    change = ORIGIN.replace(day=1).isoformat()[:19]
    blocks = (lambda c: header(c, end=change) + scaled(2.65), lambda c: header(c, change) + BODY)
    assert_same(from_text(tmp_path, *blocks))
    old = inventory(response=SEISMOMETER.response(per_unit=2.65), end=change)
    assert "no response covers 2021-03-04" in prepared(stream(), old).reason
    assert_same(prepared(stream(), old + inventory(start=change)))


def test_overlapping_epochs_must_agree(tmp_path):
    same = from_text(tmp_path, lambda c: header(c) + BODY, lambda c: header(c) + scaled(1.001))
    assert_same(same)
    motion = from_text(tmp_path, lambda c: header(c) + BODY, lambda c: header(c) + scaled(2.65))
    assert "overlapping epochs disagree" in motion.reason
    motion = prepared(stream(), inventory() + inventory({"N": (30, 0)}))
    assert motion.warnings[0].startswith("R and T left out: BHN: overlapping epochs disagree")


def with_poles(kind, poles, tmp_path):
    sensor = replace(SEISMOMETER, poles=poles)
    if kind == "pole-zero":
        return from_text(tmp_path, lambda channel: header(channel) + sensor.polezero())
    return prepared(stream(), inventory(response=sensor.response()))


@pytest.mark.parametrize("kind", ["pole-zero", "stages"])
@pytest.mark.parametrize(
    ("poles", "told"),
    [
        ((0.037 + 0.037j, 0.037 - 0.037j, -250), "unstable poles"),
        ((-0.037 + 0.037j, -0.037 + 0.037j, -250), "listed twice"),
    ],
)
def test_impossible_poles_with_one_reading_are_mended(kind, poles, told, tmp_path):
    motion = with_poles(kind, poles, tmp_path)
    assert misfit(motion) < 2e-3
    assert any(told in warning for warning in motion.warnings)


@pytest.mark.parametrize("kind", ["pole-zero", "stages"])
@pytest.mark.parametrize(
    ("poles", "told"),
    [
        ((-0.037 + 0.037j, -0.037 - 0.037j, 250), "polarity open"),
        ((-0.037 + 0.037j, -0.037 - 0.37j, -250), "conjugate pairs"),
    ],
)
def test_other_impossible_poles_are_refused(kind, poles, told, tmp_path):
    assert told in with_poles(kind, poles, tmp_path).reason


def test_a_negative_sensitivity_needs_negative_stages():
    reversed_records, response = stream(), SEISMOMETER.response(per_unit=-1)
    for trace in reversed_records:
        trace.data *= -1
    assert misfit(prepared(reversed_records, inventory(response=response))) < 2e-3
    response.response_stages[0].stage_gain *= -1
    assert "polarity is open" in prepared(reversed_records, inventory(response=response)).reason


def test_a_channel_without_a_response_is_left_out():
    motion = prepared(stream(), inventory().select(channel="BH[NE]"))
    assert motion.spans[0] == (0, 0)
    assert misfit(motion) < 2e-3
    assert motion.warnings[0].startswith("Z left out: BHZ: no response was found")
    bare = stages.Response(instrument_sensitivity=SEISMOMETER.response().instrument_sensitivity)
    assert "holds no response" in prepared(stream(), inventory(response=bare)).reason


@pytest.mark.parametrize("hertz", [False, True])
@pytest.mark.parametrize(("unit", "per_unit"), [("M/S", 1), ("m/s", 1), ("NM/S", 1e-9)])
def test_units_of_poles_and_of_motion(unit, per_unit, hertz):
    assert_same(prepared(stream(), inventory(response=SEISMOMETER.response(unit, per_unit, hertz))))


def test_the_input_unit_of_a_polezero_file(tmp_path):
    body = scaled(1e-9).replace("ZEROS 3", "ZEROS 2")
    assert_same(from_text(tmp_path, lambda c: header(c, unit="NM/S") + body))
    motion = from_text(tmp_path, lambda c: header(c) + BODY.replace("ZEROS 3", "ZEROS 4"))
    assert any("not shaped like that of a seismometer" in note for note in motion.warnings)


@pytest.mark.parametrize("unit", ["PA", "V", "COUNTS", "M/M", "RAD/S"])
def test_other_units_are_refused(unit, tmp_path):
    cause = f"'{unit}' is not ground motion"
    assert cause in prepared(stream(), inventory(response=SEISMOMETER.response(unit))).reason
    assert cause in from_text(tmp_path, lambda c: header(c, unit=unit) + BODY).reason


@pytest.mark.parametrize(
    ("unit", "meaning"),
    [("µm/s²", (1e6, 2)), ("M/(SEC**2)", (1, 2)), ("cm/s/s", (100, 2)), ("meters", (1, 0))],
)
def test_spellings_of_units(unit, meaning):
    assert ground_unit(unit) == meaning


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (BODY.replace("POLES 3", "POLES 4"), "line 11: counts 4 poles and lists 3"),
        (BODY[: BODY.index("CONSTANT")], "no CONSTANT"),
        (scaled(0), "zero or not finite"),
        (BODY.replace("ZEROS 3", "ZEROS 1e9"), "counts 1e+09 zeros"),
    ],
)
def test_faulty_polezero_files(body, cause, tmp_path):
    assert cause in from_text(tmp_path, lambda c: header(c) + body).reason


def test_obspy_reads_the_polezero_file_that_we_write(tmp_path):
    from obspy.io.sac import attach_paz

    text = format_polezero(
        ("XX", "SYN", "", "BHZ"), (0j, -2), (-1 + 1j,), 5e9, start=ORIGIN, dip=90
    )
    (tmp_path / "pz").write_text(text)
    trace = obspy.Trace()
    attach_paz(trace, str(tmp_path / "pz"))
    paz = trace.stats.paz
    assert (paz.zeros, paz.poles, paz.gain) == ([0, -2], [-1 + 1j], 5e9)
    (epoch,) = parse_polezero(text.encode(), "pz")
    assert (epoch.codes.id, epoch.direction.dip) == ("XX.SYN..BHZ", 90)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "name",
    [
        "IU_ANMO_BH.xml",
        "IM_IL31__BHZ.xml",
        "G_CAN__LHZ.xml",
        "DK.BSD..BHZ.xml",
        "AU.MEEK.seed",
        "dataless.seed.II_COCO",
        "CL.AIO.dataless",
        "arclink_full.seed",
        "RESP.BW.FURT..EHZ",
        "RESP.JM.NMIA0.00.HHN",
        "6D6-Trillium-250sps.resp",
    ],
)
def test_real_responses_match_evalresp(name):
    path = obspy_sample(name)
    channels = [c for network in obspy.read_inventory(path) for s in network for c in s]
    for epoch, channel in zip(read_metadata(path)[0], channels, strict=True):
        truth = evalresp(channel.response)
        assert epoch.instrument.gain(FREQUENCIES_HZ) == pytest.approx(truth, rel=1e-5)


def test_full_seed_holds_records_too_and_dataless_none():
    path = obspy_sample("arclink_full.seed")
    span = (ORIGIN.replace(year=1990), ORIGIN)
    (record,), warnings = read_records(path, *span)
    assert not warnings
    assert np.array_equal(record.samples, obspy.read(path)[0].data)
    assert read_records(obspy_sample("dataless.seed.II_COCO"), *span) == ([], [])


@pytest.mark.parametrize("gains", [(1, 1, 1), (1, 3, 1)])
def test_a_resp_file_gives_the_true_motion(tmp_path, gains):
    """Equal responses are parsed only once, and one that differs in a digit is not among them."""
    records = stream()
    for letter, gain in zip("ZNE", gains, strict=True):
        trace = records.select(component=letter)[0]
        trace.data = trace.data * gain
        rows = [
            "B050F03     Station:     SYN\nB050F16     Network:     XX",
            f"B052F03     Location:    ??\nB052F04     Channel:     BH{letter}",
            "B052F22     Start date:  2000,001,00:00:00\nB052F23     End date:    No Ending Time",
            "#\nB053F03     Transfer function type:   A [Laplace Transform (Rad/sec)]",
            "B053F04     Stage sequence number:    1",
            "B053F05     Response in units lookup:    M/S - Velocity in Meters Per Second",
            "B053F06     Response out units lookup:   COUNTS - Digital Counts",
            "B053F07     A0 normalization factor:  250\nB053F08     Normalization frequency:  1",
            "B053F09     Number of zeroes:   2\nB053F14     Number of poles:   3",
            *(f"B053F10-13    {i}  0.0  0.0  0.0  0.0" for i in range(2)),
            *(
                f"B053F15-18    {i}  {p.real}  {p.imag}  0  0"
                for i, p in enumerate(SEISMOMETER.poles)
            ),
        ]
        for stage in (1, 0):
            rows += [
                f"#  +---+\nB058F03     Stage sequence number:   {stage}",
                f"B058F04     Gain:  {6e8 * gain}",
                "B058F05     Frequency of gain:  1.0 HZ\nB058F06     Number of calibrations:  0",
            ]
        (tmp_path / letter).write_text("\n".join(rows) + "\n", newline="\r\n")
    assert_same(prepared(records, tmp_path))


def test_half_a_filter_listed_from_its_centre_is_still_a_low_pass():
    half = np.sinc(np.arange(-40, 1) / 5) * np.hanning(83)[1:42] / 5
    found = []
    for taps in (half, half[::-1]):
        response = SEISMOMETER.response()
        decimation = {"input_sample_rate": 100, "factor": 5, "offset": 0, "delay": 0.4}
        options = {f"decimation_{key}": value for key, value in decimation.items()}
        options |= {"symmetry": "ODD", "coefficients": list(taps), "decimation_correction": 0.4}
        response.response_stages.append(
            stages.FIRResponseStage(2, 1, 1, "COUNTS", "COUNTS", **options)
        )
        found.append(prepared(stream(), inventory(response=response)))
        assert_same(found[-1])
    assert [motion.warnings for motion in found] == [(), (f"BHZ, BHN, BHE: {CENTRE_FIRST}",)]


def test_an_analogue_stage_given_as_polynomials():
    response = SEISMOMETER.response()
    response.response_stages[0] = stages.CoefficientsTypeResponseStage(
        1, 6e8, 1, "M/S", "COUNTS", "ANALOG (RADIANS/SECOND)",
        numerator=[0, 0, 250], denominator=list(np.poly(SEISMOMETER.poles).real[::-1]),
    )  # fmt: skip
    assert_same(prepared(stream(), inventory(response=response)))


def test_stages_that_contradict_the_sensitivity_get_a_warning():
    response = SEISMOMETER.response()
    response.instrument_sensitivity.value /= 2
    motion = prepared(stream(), inventory(response=response))
    assert misfit(motion, expected()) < 2e-3
    assert "multiply to 2 times its stated sensitivity" in motion.warnings[0]


@pytest.mark.parametrize("factor", [1 / 250, 2 * np.pi])
def test_a_wrong_a0_gives_way_to_gains_that_agree_with_the_sensitivity(factor):
    response = SEISMOMETER.response()
    response.response_stages[0].normalization_factor *= factor
    motion = prepared(stream(), inventory(response=response))
    assert_same(motion)
    assert "wrong A0" in motion.warnings[0]


def test_the_networks_of_the_real_events(shared):
    """All match evalresp but the five with reversed filters, where it misses the sensitivity."""
    events = shared / "events"
    mended = set()
    for path in [events / "samos-2020/inventory.xml", *(events / "byron-2019/stations").iterdir()]:
        for station in (s for network in obspy.read_inventory(path) for s in network):
            response = station[0].response
            instrument, notes = instrument_of(response)
            if not notes:
                assert instrument.gain(FREQUENCIES_HZ) == pytest.approx(
                    evalresp(response), rel=1e-5
                )
                continue
            mended.add(station.code)
            overall = response.instrument_sensitivity
            at_hz = np.array([0.1, overall.frequency])
            stated = 2 * np.pi * at_hz * overall.value
            assert np.abs(instrument.gain(at_hz)) == pytest.approx(stated, rel=0.02)
            assert np.abs(evalresp(response, at_hz[:1])) > 1.1 * stated[0]
    assert mended == {"BUCR", "OAKV", "QRDG", "RUSS", "WELL"}


WORDS = ["ZEROS", "poles", "CONSTANT", "0", "1", "2", "-1e400", "1e300", "x", "\n", "\n", "\n", "*"]
WORDS += ["\n* STATION :", "\n* START :", "\n* DIP :", "\n* AZIMUTH :", "2020,400", "9000,366,99"]


@given(st.lists(st.sampled_from(WORDS), max_size=30), st.binary(max_size=8))
def test_any_polezero_text_gives_epochs_or_our_error(words, noise):
    content = " ".join(words).encode() + noise
    assert is_polezero(content) in (True, False)
    with suppress(MtinvError):
        for epoch in parse_polezero(content, "SACPZ.XX.SYN..BHZ"):
            assert bool(epoch.fault) == (epoch.instrument is None)
