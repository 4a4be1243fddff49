"""MTINV's routine from unpack.csh to run2.csh, against the original's tables, and under tcsh."""

import csv
import os
import re
import shutil
import sqlite3
import subprocess
import sys
import tarfile
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from auto_support import degrees_from, read_solution
from records_support import PLACE, inventory, stream, write_miniseed
from workflow_support import edit, solved

import mtinv
from mtinv.formats.base.text import read_lines
from mtinv.formats.seismic.sac import read_sac

MISSOURI = (
    "-z 16 -ev 36.9077 -90.543 -mod cus -ot 2021-11-18T02:53:04 "
    "-com 'New Madrid, MO' -fil 0.075 0.150"
)
KYRGYZSTAN = (
    "-z 2 -ev +41.7392 73.377 -mod wus -ot 2009/12/22,05:54:35.00 "
    "-com 'Kambrata, Kyrgyzstan' -fil 0.033 0.100"
)
needs_tcsh = pytest.mark.skipif(not shutil.which("tcsh"), reason="tcsh is not installed")


def shell(line, folder, status=0, **more):
    path = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
    done = subprocess.run(
        ["sh", "-ec", line],
        cwd=folder,
        env=os.environ | {"PATH": path} | more,
        capture_output=True,
        text=True,
    )
    assert done.returncode == status, done.stdout + done.stderr
    return done.stdout + done.stderr


def table(path):
    """The words of a parameter file, with numbers as numbers, but for its time and its paths."""

    def value(word):
        try:
            return float(word)
        except ValueError:
            return word

    rows = ([part for word in line.words for part in word.split("=")] for line in read_lines(path))
    return [
        list(map(value, row)) for row in rows if row and row[0] not in ("OT", "modeldb", "stadb")
    ]


def assert_best(folder, degrees, times=17):
    rows = [row.split() for row in (folder / f"results.{degrees}.out").read_text().splitlines()]
    best, final = max(rows, key=lambda row: float(row[12])), read_solution(folder)
    assert len({row[3] for row in rows}) == times
    assert (final["depth_km"], -final["ts0_s"]) == (float(best[2]), float(best[3]))
    assert f"ts0={final['ts0_s']:g} " in final["commands"][-1]
    return final


@pytest.fixture(scope="module")
def missouri(shared, tmp_path_factory):
    folder = tmp_path_factory.mktemp("missouri")
    with tarfile.open(folder / "download.tar", "w") as archive:
        archive.add(shared / "events/missouri-2021/download", "download")
    shell(
        f"unpack.csh download.tar; cd dev; setupMT {MISSOURI} -hspec ../Data/*Z.?.SAC "
        "../Data/*Z.SAC; ./makeglib.csh",
        folder,
    )
    return folder


@pytest.fixture(scope="module")
def kyrgyzstan(shared, tmp_path_factory):
    folder = tmp_path_factory.mktemp("kyrgyzstan")
    for name in ("Data", "Resp"):
        (folder / name).symlink_to(shared / "events/kyrgyzstan-2009" / name)
    shell(f"mkdir dev; cd dev; setupMT {KYRGYZSTAN} ../Data/*Z.?.SAC; ./makeglib.csh", folder)
    return folder


def working_copy(event, name):
    return shutil.copytree(event / "dev", event / name)


def test_unpack_gives_the_originals_names_and_lists(run, missouri, shared):
    theirs = shared / "mtinv-outputs/unpack"
    ours = {
        f"{p.parent.name}/{p.name}" for p in missouri.glob("[DR]*/*") if "stations" not in p.name
    }
    assert ours == set((theirs / "names.txt").read_text().split())
    assert sorted(table(missouri / "Data/rdseed.stations")) == sorted(
        table(theirs / "rdseed.stations")
    )
    for name in ("stations.csv", "stations.channels.csv"):
        a, b = (
            sorted(csv.reader((f / name).read_text().splitlines()))
            for f in (missouri / "Data", theirs)
        )
        assert [row[:6] for row in a] == [row[:6] for row in b]
    found, stated = (np.array(rows[:-1])[:, 6:].astype(float) for rows in (a, b))
    stated[:, 0] *= 111.195 / 111.11  # the original's degree is short here
    np.testing.assert_allclose(found, stated, 2e-5)
    run("unpack.csh download.tar", missouri)
    (missouri / "Data/stations.csv").write_text("edited")
    assert "other content" in run("unpack.csh download.tar", missouri, 1).err


def assert_tables(folder, shared, *names):
    for name in names:
        assert table(folder / Path(name).name) == table(shared / "mtinv-outputs" / name)


def test_the_routine_ends_on_the_best_run(run, missouri, shared, monkeypatch):
    folder, database = working_copy(missouri, "own"), missouri / "all.sqlite"
    monkeypatch.setenv("MT_DATABASE_FILE", str(database))
    shell("./run.csh; ./run2.csh", folder)
    assert_tables(folder, shared, "setupMT/mkgrnlib.par", "setupMT/cus.par", "makepar/mtinv.par")
    final = assert_best(folder, 5)
    assert degrees_from(final, (30, 63, -169)) < 15

    full = solved(run, folder, "par=mtinv.par mtdegfree=6 ts0=-8,1,8 sqlite")[0]
    assert full["explosion_screening"]["verdict"].startswith("not")
    assert run("list_MTdb.csh").out.endswith("3 solutions\n")  # the scan, its best time, and this
    assert re.search("constraint +full", run("print_MTdb.csh").out)
    monkeypatch.delenv("MT_DATABASE_FILE")
    run(f"remove_MTdb.csh 3 {database}")
    assert "no solution 3" in run(f"print_MTdb.csh 3 {database}", status=1).err
    assert f"VR {final['variance_reduction']:.1f}" in run(f"mtcatalog db={database} list").out


def test_the_routine_screens_an_explosion_also_under_csh(kyrgyzstan, shared):
    folder, csh = working_copy(kyrgyzstan, "full"), "tcsh" if shutil.which("tcsh") else "sh"
    edit(folder / "run.csh", "DEGFREE=5", "DEGFREE=6")
    edit(folder / "run.csh", "\nmtbestfit", "\nmtbestfit nopretty_plot")  # run2.csh writes it
    told = shell(f"{csh} run.csh a; {csh} run2.csh; {csh} mteig.csh", folder)
    assert_tables(folder, shared, "kyrgyzstan/mkgrnlib.par", "kyrgyzstan/mtinv.par")
    screening = assert_best(folder, 6)["explosion_screening"]
    assert not screening["verdict"].startswith("not")
    assert screening["interval"][0] < screening["angle"] < screening["interval"][1]
    assert f"{screening['angle']:.1f} degrees" in told
    assert screening["verdict"] in (folder / "report.html").read_text()
    assert (folder / "mteig.png").is_file()


# The steps of MTINV's own run.csh and first run2.csh, in our words.
RUN = """\
set DEGFREE = 5
rm -f *.ginv *.data email_T* plot_T* *.sql results.?.??? snr.out var_red.out mtinv.out automt.txt
glib2inv par=mtinv.par noverbose parallel
sacdata2inv par=mtinv.par path=../Data respdir=../Resp noverbose nodumpsac parallel
foreach ts0 ( -4 -3 0 )
  mtinv AutoAuth ts0=$ts0 par=mtinv.par gmt5 mtdegfree=$DEGFREE use_snr minsnr=3 shift >> mtinv.out
end
csh results.$DEGFREE.csh
foreach ps ( plot_T???.?sec_Z???.?km_.p??.ps )
  absent_gmt psconvert -Tj $ps
end
mtbestfit gmt5 evid=-1 db nopretty_plot noforce_best_vred DataDir=../Data
"""


@needs_tcsh
def test_a_users_own_scripts_under_tcsh(run, kyrgyzstan, shared):
    folder = working_copy(kyrgyzstan, "classic")
    shutil.copyfile(shared / "mtinv-outputs/kyrgyzstan/mtinv.par", folder / "mtinv.par")
    (folder / "run.csh").write_text(RUN)
    (folder / "run2.csh").write_text(first := "mtinv par=mtinv.par ts0=0\n")
    (folder / "stale.data").touch()
    for line in (
        "glib2inv par=mtinv.par",
        "sacdata2inv par=mtinv.par path=../Data respdir=../Resp",
    ):
        run(line, folder)
    run("mtinv par=mtinv.par mtdegfree=6 ts0=-4,1,4", folder)  # fits better, and is to be forgotten
    with closing(sqlite3.connect(database := folder / "mtinv.db")) as connection:
        connection.execute("CREATE TABLE MT_ORIGIN_STAGE (orid)")
    before = database.read_bytes()
    told = shell("tcsh run.csh; tcsh run2.csh", folder, MT_DATABASE_FILE=str(database))
    final = assert_best(folder, 5, times=3)
    assert final["constraint"] == "deviatoric" and final["ts0_s"] != 0
    assert final["variance_reduction"] > 55
    assert (folder / "run2.csh.1").read_text() == first
    assert "left whole" in told
    assert database.read_bytes() == before
    heading, row, *_ = (folder / "ARLS.KR.D.000.z.dat.xy").read_text().splitlines()
    assert (heading.partition(" dist=")[0], row[:2]) == ("> ARLS KR D 0 VERTICAL DATA", "0 ")


@pytest.mark.parametrize(
    ("name", "words", "theirs"),
    [
        ("missouri", "", "makepar/mtinv.defaults.par"),
        (
            "missouri",
            "lf=0.03 hf=0.08 fullmt evid=77 maxsta=2 mindist=92",
            "makepar/mtinv.limits.par",
        ),
        ("kyrgyzstan", "local", "kyrgyzstan/mtinv.local.par"),
    ],
)
def test_makepars_tables(request, run, shared, tmp_path, name, words, theirs):
    line = [
        "makepar",
        "date=2021-11-18T02:53:04.00",
        *words.split(),
        *request.getfixturevalue(name).glob("dev/*.glib"),
    ]
    run(line, tmp_path)
    (tmp_path / "table").write_text((tmp_path / "run.csh").read_text().split("END_OF_FILE")[1][1:])
    ours, original = table(tmp_path / "table")[2:], table(shared / "mtinv-outputs" / theirs)[2:]
    if "maxsta" in words:  # a station that is too near no longer takes a place
        assert [row[14] for row in ours] == ["n", "y", "y"]
    if words:
        assert ours.pop()[14] == "y"
    assert ours == original
    assert "may hold your edits" in run(line, tmp_path, 1).err


def test_users_text_stays_text_in_the_scripts(run, missouri, tmp_path):
    text = "$(touch a) `touch b` 'c\nEND_OF_FILE\ntouch d"
    (tmp_path / "out").write_text("PENM # noisy\n")
    origin = "-z 30 -ev 36.9 -90.5 -ot 2021-11-18T02:53:04 -Xsta out"
    words, records = [*origin.split(), "-com", text], missouri.glob("Data/*Z.D.SAC")
    run(["setupMT", *words, "-data", missouri / "Data", "-resp", text, *records], tmp_path)
    shell("./makeglib.csh; ./run.csh", tmp_path, 1)  # there are no such responses
    assert not list(tmp_path.glob("[abcd]"))
    assert "$(touch a)" in (tmp_path / "mtinv.par").read_text()
    libraries = [mtinv.read_library(path) for path in tmp_path.glob("*.glib")]
    assert [max(one.depths_km) > 30 for one in libraries] == [True, True]
    shell("./cleanup.csh lite", tmp_path)
    assert not list(tmp_path.glob("*.glib"))
    assert "no station" in run(["setupMT", *words, "-data", ".", "absent.SAC"], tmp_path, 1).err


def test_miniseed_and_station_xml_give_one_library_for_each_sensor(run, tmp_path):
    write_miniseed(stream(location="00"), tmp_path / "download/records")
    inventory(location="00").write(str(tmp_path / "download/SYN.xml"), "STATIONXML")
    run("unpack.csh download", tmp_path)
    origin = f"-z 5 -ev {PLACE.latitude + 1} {PLACE.longitude} -ot 2021-03-04T05:06:07"
    run(f"setupMT {origin} ../Resp/SYN.xml", dev := tmp_path / "dev")
    shell("./makeglib.csh", dev)
    assert [path.name for path in dev.glob("*.glib")] == ["XX.SYN.00.wus.glib"]


@pytest.mark.parametrize("degrees", [5, 6])
def test_grn2mxys_files_give_the_librarys_solution(run, missouri, shared, degrees):
    folder = working_copy(missouri, f"elements{degrees}")
    shutil.copyfile(shared / "mtinv-outputs/makepar/mtinv.par", folder / "mtinv.par")
    for path in folder.glob("*.glib"):
        run(f"grn2Mxy glib={path.name} z=14 mtdegfree={degrees}", folder)
    assert len(list(folder.glob("CGM3/*.grn"))) == 17
    assert read_sac(folder / "CGM3/NM.CGM3.00.cus.glib.zzz.grn").samples.any() == (degrees == 6)
    found = []
    run("sacdata2inv par=mtinv.par path=../Data respdir=../Resp", folder)
    for source in ("", "test_special"):
        run(f"glib2inv par=mtinv.par {source}", folder)
        run(f"mtinv par=mtinv.par fixz=14 mtdegfree={degrees}", folder)
        found.append(read_solution(folder))
    assert degrees_from(*found) < 1
    assert degrees_from(found[1], (30, 63, -169)) < 5  # MTINV's own
    assert found[1]["mw"] == pytest.approx({5: 4.07, 6: 4.14}[degrees], abs=0.04)


def test_hspec96_to_grnlib_is_cps2glib(run, shared, tmp_path):
    byron = shared / "events/byron-2019"
    words = [
        "net=BK",
        "loc=00",
        f"stadb={byron}/stations",
        "velmod=gil7",
        "evla=37.8187",
        "evlo=-121.7568",
    ]
    files, libraries = sorted(byron.glob("cps/BK.CMB.00.12.*")), []
    for line in (
        ["cps2glib", "stnm=CMB", "unit=cm", f"path={byron}/cps"],
        ["hspec96_to_grnlib", "sta=CMB", "zrange=12,2,12", *files],
    ):
        run([*line, *words], tmp_path)
        libraries.append(mtinv.read_library(tmp_path / "BK.CMB.00.gil7.glib"))
    whole, one = libraries
    count = min(whole.axis.count, one.axis.count)
    np.testing.assert_allclose(
        whole.functions[whole.depths_km.index(12), :, :count], one.functions[0, :, :count]
    )
    assert "has no" in run(["hspec96_to_grnlib", "sta=CMB", *files[1:], *words], tmp_path, 1).err


@pytest.mark.parametrize(
    ("elements", "angle"),
    [
        ("1 0 0 1 0 1", 13.0),
        ("6.5 -1.0 0.2 6.6 0.5 7.0", 9.4),
        ("0.283 0.027 -0.101 0.394 0.001 0.986", 21.8),
        ("0.770 -0.537 0.264 -0.438 0.252 -0.034", 81.1),
        ("-4.15 -0.01 0.47 -4.21 0.1 -5.15", 169.0),
    ],
)
def test_the_screening_angles_of_the_authors_program(run, elements, angle):
    line = "mtscreen.py -mxx {} -mxy {} -mxz={} -myy {} -myz {} -mzz {}".format(*elements.split())
    assert f"Screened {'in' if angle < 30.4 else 'out'}: {angle} degrees" in run(line).out
    assert "missing mzz" in run(line.partition(" -mzz")[0], status=2).err


def test_the_other_words_of_mtinvs_samples(run, tmp_path):
    words = (
        "stnm=A net=B stla=1 stlo=1 evla=1 evlo=2 nt=64 dt=2 velmod=wus modeldb=/absent/modeldb/"
    )
    assert "a depth of 1 km" in run(f"mkgrnlib {words} zrange=1,2,1", tmp_path).out
    run("grnlib2sac glib=B.A..wus.glib z=1 dumpgrn plotgrn mkdir wavetype=Surf/Pnl", tmp_path)
    assert len(list(tmp_path.glob("A/*.grns"))) == 10
    assert (tmp_path / "A/B.A..wus.glib.png").is_file()
