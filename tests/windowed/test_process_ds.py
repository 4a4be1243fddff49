import shutil
import subprocess
import sys
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest
from pyproj import Geod
from windows_support import CMT, pulse, writable_copy

from mtinv.core.signal import TimeAxis
from mtinv.formats.cmt3d.windows_file import read_windows
from mtinv.formats.events.cmtsolution import read_cmtsolution
from mtinv.formats.seismic.sac import read_sac, time_header, write_sac
from mtinv.windowed.prepare.headers import first_arrivals

LINE = "process_ds -d data,sac -s syn,semd -p CMTSOLUTION,STATIONS -t 6,30 -r"
HYPOCENTRE_TIME = datetime(2001, 9, 9, 23, 59, 17, 780000, tzinfo=UTC)
BACK_AZIMUTH = Geod(ellps="WGS84").inv(-118, 34, -117, 36.5)[1]
ARRIVALS = {"Z": (60, 1e-6), "R": (90, 2e-6), "T": (120, -3e-6)}
RECORD_AXIS = TimeAxis(-201.013, 0.025, 24000)
POLES, GAIN = (-0.148 + 0.148j, -0.148 - 0.148j), 6e8  # a 30 s seismometer


def ground(times_s, azimuth=None):
    """Displacement in m at times after the centroid: up, or towards an azimuth."""
    z, r, t = (size * pulse(times_s, time_s, 12.0) for time_s, size in ARRIVALS.values())
    if azimuth is None:
        return z
    turn = np.radians(azimuth - BACK_AZIMUTH - 180)
    return r * np.cos(turn) + t * np.sin(turn)


def wanted(component, times_s):
    """The truth, through the squared gain of a four-pole Butterworth band-pass."""
    long_s = times_s[0] + (times_s[1] - times_s[0]) * np.arange(-len(times_s), 3 * len(times_s))
    hz = np.fft.rfftfreq(len(long_s), times_s[1] - times_s[0]) + 1e-12
    gain = 1 / (1 + ((hz**2 - 1 / 180) / (hz * (1 / 6 - 1 / 30))) ** 8)
    time_s, size = ARRIVALS[component]
    whole = np.fft.irfft(np.fft.rfft(size * pulse(long_s, time_s, 12.0)) * gain)
    return whole[len(times_s) : 2 * len(times_s)]


def write_records(folder, counts=True, location="00", band="BH", noise=0.0, station="AAA"):
    """Z, 1 and 2, timed from the hypocentre, which is 2 s before the centroid."""
    (folder / "data").mkdir(exist_ok=True)
    for letter, azimuth in (("Z", None), ("1", 20.0), ("2", 110.0)):
        samples = ground(RECORD_AXIS.times_s - 2, azimuth)
        samples += np.random.default_rng(4).normal(0, noise, len(samples))
        if counts:
            s = 2j * np.pi * np.fft.rfftfreq(len(samples), RECORD_AXIS.step_s)
            gain = GAIN * s**3 / (s - POLES[0]) / (s - POLES[1])
            samples = np.fft.irfft(np.fft.rfft(samples) * gain) + 500
            rows = "".join(f"{pole.real} {pole.imag}\n" for pole in POLES)
            name = f"data/SAC_PZs_XX_{station}_{band}{letter}_{location}"
            (folder / name).write_text(f"ZEROS 3\nPOLES 2\n{rows}CONSTANT {GAIN}\n")
        header = {"knetwk": "XX", "kstnm": station, "khole": location, "kcmpnm": band + letter}
        header |= {"cmpaz": azimuth or 0.0, "cmpinc": 90.0 if azimuth else 0.0}
        path = folder / f"data/XX.{station}.{location}.{band}{letter}.sac"
        write_sac(path, samples, header | time_header(HYPOCENTRE_TIME, RECORD_AXIS))


@pytest.fixture(scope="module")
def raw(tmp_path_factory):
    """Synthetic records in counts, and the same motion as SPECFEM's text with one derivative."""
    tmp_path = tmp_path_factory.mktemp("raw")
    (tmp_path / "CMTSOLUTION").write_text(CMT)
    (tmp_path / "STATIONS").write_text("AAA XX 36.5 -117.0 0.0 0.0\nBBB XX 35 -119 0 0\n")
    write_records(tmp_path)
    (tmp_path / "syn").mkdir()
    times_s = -1.5 + 0.1425 * np.arange(1500)
    for letter, azimuth in (("Z", None), ("N", 0), ("E", 90)):
        for ending, factor in (("", 1), (".Mrr", -0.5)):
            path = tmp_path / f"syn/XX.AAA.BX{letter}.semd{ending}"
            np.savetxt(path, np.c_[times_s, factor * ground(times_s, azimuth)], "%14.6f %15.7e")
    return tmp_path


@pytest.fixture
def folder(raw, tmp_path):
    return shutil.copytree(raw, tmp_path / "run")


def assert_true_motion(folder, pattern, factor=1.0, tolerance=2e-3):
    for component in "ZRT":
        sac = read_sac(folder / pattern.replace("?", component))
        truth = factor * wanted(component, sac.axis.times_s)
        assert np.abs(sac.samples - truth).max() < tolerance * np.abs(truth).max()
    return sac


def contents(folder):
    return {
        path: path.read_bytes() for name in ("data", "syn") for path in folder.glob(f"{name}/*")
    }


def test_counts_and_text_both_become_the_true_motion(run, folder):
    before = contents(folder)
    outcome = run(f"{LINE} -wD", folder)
    assert outcome.err.count("\n") == outcome.err.count("not whole numbers")  # they are exact
    assert contents(folder) == before
    data = assert_true_motion(folder, "data_6_30/AAA.XX.BH?.sac")
    synthetic = assert_true_motion(folder, "syn_6_30/XX.AAA.BX?.semd")
    assert_true_motion(folder, "syn_6_30/XX.AAA.BX?.semd.Mrr", -0.5)
    assert data.axis == synthetic.axis
    assert (data.axis.start_s, data.axis.step_s) == (-17, 0.05)
    assert data.reference_time == read_cmtsolution(folder / "CMTSOLUTION").centroid_time
    assert (folder / "INPUT_flexwin_6_30").read_text().split()[:4] == [
        *("3", "data_6_30/AAA.XX.BHR.sac", "syn_6_30/XX.AAA.BXR.semd", "MEASURE_6_30/AAA.XX.BHR")
    ]
    assert (folder / "INPUT_FLEXWIN_6_30").is_file()


def test_later_bands_reuse_the_headers_and_clear_their_folder(run, folder):
    run(f"{LINE} -D", folder)
    (folder / "syn_6_30/notes.txt").write_text("mine")
    outcome = run("process_ds -d data,sac,BH -s syn,semd,BX -t 6,30 -n 2 -r -w -M OUT", folder)
    assert "-r acts only with -p" in outcome.err
    assert assert_true_motion(folder, "data_6_30/AAA.XX.BH?.sac").axis.step_s == 0.5
    assert len(list(folder.glob("syn_6_30/[!.]*"))) == 4
    assert (folder / "OUT_6_30").is_dir()


def test_a_word_of_a_stage_that_is_not_run_is_warned_of(run, folder):
    told = run("process_ds -d data,sac -s syn,semd -3 -t 6/30 -n 2 unit=m", folder).err
    assert "unit= acts only with -2" in told and "-n acts only with -0 or -2" in told


STAGES = ("-0 -m CMTSOLUTION -a STATIONS", "-1 -b -26", "-2 -t 6/30", "-3 -t 6/30")


@pytest.mark.parametrize("lines", [[" ".join(STAGES)], STAGES])
def test_the_older_scripts_stages(run, folder, lines):
    for line in lines:
        run(f"process_ds -d data,sac -s syn,semd {line} -x", folder)
    data = assert_true_motion(folder, "data_T006_T030/AAA.XX.BH?.sac.d", tolerance=5e-3)
    assert_true_motion(folder, "syn_T006_T030/XX.AAA.BX?.semd.Mrr", -0.5)
    assert (data.axis.start_s, data.axis.step_s) == (-25, 0.05)
    run("write_flexwin_out flexwin_T006_T030 out", folder)
    run("write_flexwin_shift_weight -t -r 1 -D data -s flexwin out weighted", folder)
    pairs = read_windows(folder / "weighted")
    assert len(pairs) == 3
    assert all(w.shift_s == 0 and w.weight > 0.999 for pair in pairs for w in pair.windows)


def test_without_x_the_stages_become_a_script(run, folder):
    run(f"process_ds -d data,sac -s syn,semd {STAGES[0]}", folder)
    assert not (folder / "data_PP").exists()
    path = {"PATH": str(Path(sys.executable).parent)}
    subprocess.run(["./process_ds.csh"], cwd=folder, env=path, check=True, capture_output=True)
    assert len(list(folder.glob("data_PP/*.sac"))) == 3


def test_a_par_file_for_another_band_is_kept(run, folder):
    line = f"process_ds -d data,sac -s syn,semd {STAGES[0]} -2 -3 -x -t"
    run(f"{line} 6/30", folder)
    first = (folder / "PAR_FILE").read_text()
    assert "par=PAR_FILE_T008_T030" in run(f"{line} 8/30", folder).err
    assert (folder / "PAR_FILE").read_text() == first


def test_the_quietest_location_is_kept(run, folder):
    write_records(folder, location="00", noise=1e-6)
    write_records(folder, location="10")
    assert "XX.AAA.10.BH? is used" in run(LINE, folder).err
    assert assert_true_motion(folder, "data_6_30/AAA.XX.BH?.sac").header["khole"] == "10"


def test_long_period_channels_get_one_sample_a_second(run, folder):
    write_records(folder, band="LH")
    run(LINE.replace("data,sac", "data,sac,LH"), folder)
    assert assert_true_motion(folder, "data_6_30/AAA.XX.LH?.sac").axis.step_s == 1


def split_vertical(folder, gap):
    path = folder / "data/XX.AAA.00.BHZ.sac"
    sac, first = read_sac(path), 10500
    write_sac(path, sac.samples[:first], sac.header)
    later = {**sac.header, "b": sac.axis.times_s[first + gap]}
    write_sac(folder / "data/rest.sac", sac.samples[first + gap :], later)


def test_pieces_are_merged_on_request(run, folder):
    split_vertical(folder, 0)
    assert "-m merges" in run(LINE, folder).err
    run(f"{LINE} -m", folder)
    assert_true_motion(folder, "data_6_30/AAA.XX.BH?.sac")


def test_a_gap_costs_only_its_component(run, folder):
    split_vertical(folder, 400)
    assert "a gap of 10 s" in run(f"{LINE} -m", folder).err
    assert sorted(path.name[9] for path in folder.glob("data_6_30/*.sac")) == ["R", "T"]


def test_counts_without_a_response_are_refused(run, folder):
    (folder / "pz").mkdir()
    for path in folder.glob("data/SAC_PZs*"):
        path.rename(folder / "pz" / path.name)
    assert "no response was found" in run(LINE, folder, status=1).err
    assert not (folder / "data_6_30").exists()
    run(f"{LINE} responses=pz", folder)
    assert_true_motion(folder, "data_6_30/AAA.XX.BH?.sac")
    write_records(folder, counts=False)
    assert "taken for displacement" in run(LINE, folder).err
    assert_true_motion(folder, "data_6_30/AAA.XX.BH?.sac")
    run(f"{LINE} unit=cm", folder)
    assert_true_motion(folder, "data_6_30/AAA.XX.BH?.sac", 0.01)


def test_faults_name_their_station_or_file(run, folder):
    write_records(folder, station="BBB")
    assert "skipped BBB.XX: has no synthetic" in run(LINE, folder).err
    assert "too long for periods of 0.2 s" in run(f"{LINE} -t 0.2,3", folder, status=1).err
    assert "XX.AAA.BXE.semd" in run(LINE.replace("syn,semd", "syn,"), folder, status=1).err
    (folder / "syn/XX.AAA.BXN.semd.Mrr").unlink()
    assert "XX.AAA.BXN.semd.Mrr" in run(f"{LINE} -D", folder, status=1).err
    (folder / "CMTSOLUTION").write_text(CMT.replace("2001", "2002"))
    assert "date of the CMTSOLUTION" in run(LINE, folder, status=1).err


@pytest.mark.parametrize(
    "words", ["", "-w", "-t 30,6", "-0 -x", "-1 -x", "-2 -x", "-t 6,30 -x", "-p a"]
)
def test_words_that_cannot_act_are_refused(run, tmp_path, words):
    run(f"process_ds -d data,sac -s syn, {words}", tmp_path, status=2)


def test_filtering_needs_headers(run, folder):
    outcome = run("process_ds -d data,sac -s syn,semd -t 6,30", folder, status=1)
    assert "lacks evla" in outcome.err


def test_picks_are_those_of_the_published_headers(shared):
    for path in (shared / "cmt3d/cmt3d/7par/syn_T006_T030").glob("*BHZ"):
        header = read_sac(path).header
        times_s = first_arrivals(header["evdp"], header["dist"], header["gcarc"], True)
        assert times_s == pytest.approx((header["t1"], header["t2"]), abs=0.02)
    assert first_arrivals(112.8, 14118, 126.8543, True) == pytest.approx((931.2, 1545), abs=0.1)


def test_real_records_agree_with_obspy(run, shared, tmp_path):
    """ObsPy's displacement of the same counts stands in for the synthetics."""
    import obspy
    from obspy.io.sac import attach_paz

    event = writable_copy(shared / "events/missouri-2021/download", tmp_path / "data")
    origin = obspy.UTCDateTime("2021-11-18T02:53:04")
    text = CMT.replace("2001  9  9 23 59 17.78", "2021 11 18  2 53  2.00")
    text = text.replace("34.0000", "36.9077").replace("-118.0000", "-90.5430")
    (tmp_path / "CMTSOLUTION").write_text(text)
    (tmp_path / "syn").mkdir()
    for trace in obspy.read(event / "*PENM*.SAC"):
        attach_paz(trace, str(event / f"IRISDMC/SACPZ.{trace.id}"))
        poles_zeros = {**trace.stats.paz, "sensitivity": 1.0}
        trace.detrend().simulate(poles_zeros, pre_filt=(0.004, 0.008, 2, 4), water_level=300)
        header = {"delta": trace.stats.delta, "b": trace.stats.starttime - origin}
        header |= {"cmpaz": float(trace.stats.sac.cmpaz)}
        write_sac(tmp_path / f"syn/PENM.NM.{trace.stats.channel}.sem.sac", trace.data, header)
    run("process_ds -d data,SAC -s syn,sem.sac -p CMTSOLUTION,data -t 10,40", tmp_path)
    for component in "ZRT":
        ours = read_sac(tmp_path / f"data_10_40/PENM.NM.HH{component}.SAC").samples[:4000]
        theirs = read_sac(tmp_path / f"syn_10_40/PENM.NM.HH{component}.sem.sac").samples[:4000]
        assert np.linalg.norm(ours - theirs) < 1e-3 * np.linalg.norm(theirs)


def test_the_manuals_chain_recovers_the_published_source(run, shared, tmp_path):
    """From Z, N and E files to the inversion; the data are the source 1.6 km deeper."""
    published, stations = shared / "cmt3d/cmt3d/7par", ""
    writable_copy(published / "syn_T006_T030", tmp_path / "syn")
    (tmp_path / "data").mkdir()
    for path in published.glob("data_T006_T030/*BH[ZNE].sac.d"):
        (tmp_path / "data" / path.stem).write_bytes(path.read_bytes())
        stations += "{kstnm} {knetwk} {stla} {stlo} 0 0\n".format(**read_sac(path).header)
    (tmp_path / "STATIONS").write_text(stations)
    (tmp_path / "CMTSOLUTION").write_bytes((published / "CMTSOLUTION").read_bytes())
    (tmp_path / "PAR_FILE").write_bytes((shared / "cmt3d/flexwin/regional/PAR_FILE").read_bytes())
    (tmp_path / "INVERSION.PAR").write_text(
        "CMTSOLUTION\nNEW\n7\n0.0025 1 1e22\nweighted\nT T\n1 1 1 0 0 0 0\nF\nF F 0\nT\n"
    )
    for line in (
        "process_ds -d data,sac -s syn, -p CMTSOLUTION,STATIONS -t 6,30 -w -D -r",
        "flexwin profile=socal list=INPUT_flexwin_6_30",
        "write_flexwin_out MEASURE_6_30 plain",
        "write_flexwin_shift_weight -C -c 2/2/1 -d 1.15/0.55/0.78 -Ddata -sMEASURE plain weighted",
        "cmt3d_flexwin",
    ):
        run(line, tmp_path)
    found = read_cmtsolution(tmp_path / "NEW")
    assert found.depth_km == pytest.approx(7.0, abs=0.05)
    assert np.array(found.tensor.use) / 1e22 == pytest.approx([1.1, -1.1, 0, 0, 0, 0], abs=0.05)


@pytest.mark.parametrize(
    ("words", "message"),
    [("-n 5000", "0.561 to 333"), ("-n 0.1", "0.561 to 333"), ("-t 6,6.0001", "so narrow")],
)
def test_a_senseless_rate_or_band_is_refused_before_any_work(run, folder, words, message):
    assert message in run(f"{LINE} {words}", folder, status=2).err
    assert not (folder / "data_PP").exists()


def test_a_job_out_of_proportion_to_the_traces_is_refused(run, folder):
    line = f"process_ds -d data,sac -s syn,semd {STAGES[0]} -x -n"
    assert "samples in one trace" in run(f"{line} 9000", folder, status=1).err
    assert "Raise the rate" in run(f"{line} 0.01", folder, status=1).err
    assert "less than the shortest" in run(f"{LINE} -t 9000,10000", folder, status=1).err
    for path in folder.glob("syn/*"):
        np.savetxt(path, np.outer(np.arange(10000), (0.004, 1e-12)))
    assert "to settle in" in run(f"{LINE} -t 6,10000", folder, status=1).err


def test_a_band_longer_than_the_traces_is_warned_of(run, folder):
    assert "shorter than the longest period" in run(f"{LINE} -t 6,400", folder).err


def test_files_of_the_users_outlive_a_run(run, folder):
    run(f"{LINE} -wD", folder)
    ours, mine = folder / "syn_6_30/XX.AAA.BXZ.semd", folder / "syn_6_30/mine.sac"
    mine.write_bytes(content := ours.read_bytes())
    assert "mine.sac, are not from this run" in run(LINE, folder).err
    assert mine.read_bytes() == content
    assert not list(folder.glob("syn_6_30/*.Mrr"))
    for path in (ours, folder / f"{ours}.dep", folder / "INPUT_flexwin_6_30"):
        path.write_bytes(content + b"edited")
        assert f"{path.name}: is edited" in run(f"{LINE} -w", folder, status=1).err
        assert path.read_bytes() == content + b"edited"
        path.unlink()


def test_an_unlisted_folder_is_taken_over_if_nothing_in_it_changes(run, folder):
    run(f"{LINE} -wD", folder)
    for ledger in list(folder.rglob(".mtinv-exports")):
        ledger.unlink()
    run(f"{LINE} -wD", folder)
    run(f"{LINE} -w -n 2", folder)
    assert len(list(folder.glob("syn_6_30/XX*"))) == 3


@pytest.mark.parametrize(("kind", "words"), [("SAC", "absolute"), ("MSEED", "")])
def test_synthetics_may_be_timed_by_their_dates(run, folder, kind, words):
    import obspy

    assert "has no date" in run(f"{LINE} absolute", folder, status=1).err
    stats = {"delta": 0.125, "starttime": obspy.UTCDateTime(HYPOCENTRE_TIME) + 2 - 11.2}
    for letter, azimuth in (("Z", None), ("N", 0), ("E", 90)):
        samples = ground(-11.2 + 0.125 * np.arange(1800), azimuth).astype("f4")
        trace = obspy.Trace(samples, stats | {"station": "AAA", "channel": f"BX{letter}"})
        trace.write(str(folder / f"syn/XX.AAA.BX{letter}.semd"), kind)
        (folder / f"syn/XX.AAA.BX{letter}.semd.Mrr").unlink()
    assert ("-11.200 s from" in run(LINE, folder).err) == (kind == "SAC")
    assert "by its header" not in run(f"{LINE} {words}", folder).err
    assert_true_motion(folder, "syn_6_30/XX.AAA.BX?.semd")
