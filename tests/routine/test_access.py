"""Logins, routers, and EarthScope's own server, all on loopback."""

import shutil
import socket
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import numpy as np
import obspy
import pytest
from catalog_support import wait_until
from fdsn_support import ORIGIN, Fault, serving, synthetic_holdings

from mtinv.routine.fetch.login import Login, read_logins

SECRET = "s3cret-word"


def close(centre, folder, kind, secret=SECRET):
    """Restrict the centre, and return the keys of a login with this secret."""
    centre.inventory[0].restricted_status = "closed"
    (folder / "token").write_text(f'{{"access_token": "{secret}"}}' if kind == "jwt" else secret)
    if kind == "digest":
        centre.password = SECRET
        return {"user": "analyst", "password": secret}
    if kind == "eida":
        centre.password, centre.eida_token = "temporary", SECRET
        return {"eida_token_file": "token"}
    centre.token = SECRET
    return {"token_file": "token"} if kind == "jwt" else {"token": secret}


def write_logins(folder, url, login):
    rows = ["format_version = 1", f'["{url}"]', *(f'{k} = "{v}"' for k, v in login.items())]
    (folder / "logins.toml").write_text("\n".join(rows))
    return "credentials=logins.toml"


@pytest.mark.parametrize("source", ["file", "environment"])
@pytest.mark.parametrize("kind", ["digest", "eida", "bearer", "jwt"])
def test_each_login_opens_the_records_and_is_written_nowhere(
    run, centre, tmp_path, monkeypatch, kind, source
):
    line = f"mtfetch fdsn={centre.url} eventid=ev1 out=ev maxsta=2"
    login = close(centre, tmp_path, kind)
    if source == "file":
        line += " " + write_logins(tmp_path, centre.url, login)
    for key, value in login.items() if source == "environment" else ():
        monkeypatch.setenv(f"MTINV_FDSN_{key.upper()}", value)
    outcome = run(line, tmp_path)
    assert "2 stations" in outcome.out
    written = b"".join(path.read_bytes() for path in (tmp_path / "ev").rglob("*") if path.is_file())
    assert SECRET.encode() not in written + (outcome.out + outcome.err).encode()


def test_closed_records_are_not_asked_for_without_a_login(run, centre, tmp_path):
    close(centre, tmp_path, "digest")
    assert "listed and open" in run(f"mtfetch fdsn={centre.url} eventid=ev1", tmp_path, 3).err


@pytest.mark.parametrize("kind", ["digest", "eida", "bearer"])
def test_a_wrong_login_is_told_though_the_server_quotes_it(run, centre, tmp_path, kind):
    words = write_logins(tmp_path, centre.url, close(centre, tmp_path, kind, "wr0ng"))
    told = run(f"mtfetch fdsn={centre.url} eventid=ev1 {words}", tmp_path, None).err
    assert "HTTP 40" in told
    assert "wr0ng" not in told


@pytest.mark.parametrize("kind", ["digest", "bearer"])
def test_a_login_does_not_follow_a_redirect(run, centre, tmp_path, kind):
    words = write_logins(tmp_path, centre.url, close(centre, tmp_path, kind))
    with serving(*synthetic_holdings()) as other:
        other.password = "asked for"
        centre.faults = [Fault("dataselect", 307, headers={"Location": other.url + "{path}"})]
        assert "HTTP 40" in run(f"mtfetch fdsn={centre.url} eventid=ev1 {words}", tmp_path, 3).err
    assert centre.authorizations
    assert not other.authorizations


@pytest.mark.parametrize(
    "text", ["[GFZ]\npassword = hunter2", '[GFZ]\npasword = "hunter2"', 'GFZ = "hunter2"']
)
def test_a_faulty_file_of_logins_is_refused_without_its_text(run, centre, tmp_path, text):
    (tmp_path / "logins").write_text(text)
    told = run(f"mtfetch fdsn={centre.url} eventid=ev1 credentials=logins", tmp_path, 1).err
    assert "logins" in told
    assert "hunter2" not in told
    assert (
        "hunter2" not in run("mtfetch fdsn=http://me:hunter2@127.0.0.1 eventid=1", tmp_path, 1).err
    )


def test_a_password_is_taken_letter_for_letter(tmp_path):
    password, path = "a\u2212\u201cb\u00a0e\u0301", tmp_path / "logins"
    path.write_text(f'[GFZ]\nuser = "me"\npassword = "{password}"', "utf-8")
    assert read_logins(str(path))["GFZ"].password == password
    path.write_text("[GFZ]\nuser = \u201cme\u201d\npassword = \u201cx\u201d", "utf-16")
    assert read_logins(str(path))["GFZ"].password == "x"


@pytest.mark.parametrize("router", ["eida-routing", "earthscope-federator"])
def test_routing_with_a_dead_node(run, centre, tmp_path, router):
    with serving(*synthetic_holdings()) as node, serving(*synthetic_holdings()) as dead:
        dead.faults = [Fault("station", 503)]

        def blocks(*heads):
            return "\n".join(
                "".join(head.format(url) + "\n" for head in heads)
                + f"{network} * * BH? 2020-03-04T05:06:07 2020-03-04T05:06:08\n"
                for url, network in ((dead.url, "YY"), (node.url, "XX"))
            )

        centre.routes = {
            "service=station": blocks("{}/fdsnws/station/1/query"),
            "service=dataselect": blocks("{}/fdsnws/dataselect/1/query"),
            "format=request": blocks(
                "DATACENTER=X,{}",
                "DATASELECTSERVICE={}/fdsnws/dataselect/1/",
                "STATIONSERVICE={}/fdsnws/station/1/",
            ),
        }
        centre.faults = [Fault("station", 404)]
        outcome = run(
            f"mtfetch fdsn={centre.url},{router}@{centre.url}/routes eventid=ev1", tmp_path
        )
    assert "4 stations" in outcome.out
    assert f"{dead.url}: the list of stations: HTTP 503" in outcome.err
    assert node.asked("dataselect")


def test_earthscopes_server(run, centre, tmp_path):
    programs = Path(sys.prefix, "dataselect/bin")
    if not (programs / "portable-fdsnws-dataselect").exists():
        pytest.skip("portable-fdsnws-dataselect is not installed; make test installs it")
    # These lie inside the span that is asked for: version 2.0.2 sends nothing if it has to trim.
    names = [f"{trace.id}.mseed" for trace in centre.stream]
    for name, trace in zip(names, centre.stream.trim(ORIGIN - 200, ORIGIN + 300), strict=True):
        trace.write(str(tmp_path / name), "MSEED", reclen=512)
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        port = free.getsockname()[1]
    (tmp_path / "server.ini").write_text(
        f"[index_db]\npath = {tmp_path}/index\ntable = tsindex\nsummary_table = tsindex_summary\n"
        f"[server]\ninterface = 127.0.0.1\nport = {port}\n[logging]\npath = {tmp_path}/log\n"
    )
    server = programs / "portable-fdsnws-dataselect"
    for line in (
        [programs / "mseedindex", "-sqlite", "index", *names],
        [server, "-i", "server.ini"],
    ):
        subprocess.run(line, cwd=tmp_path, check=True, capture_output=True)

    def is_up():
        with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
            return True
        return False

    # It serves records only, so our own server sends those queries on to it.
    centre.faults = [
        Fault("dataselect", 307, headers={"Location": f"http://127.0.0.1:{port}{{path}}"})
    ]
    with subprocess.Popen(
        [server, "server.ini"], cwd=tmp_path, stderr=subprocess.DEVNULL
    ) as process:
        try:
            wait_until(is_up)
            assert not run(f"mtfetch fdsn={centre.url} eventid=ev1 out=ev", tmp_path).err
        finally:
            process.kill()
    fetched = obspy.read(tmp_path / "ev/waveforms/*")
    assert len(fetched) == 12
    for trace in fetched:
        held = centre.stream.select(id=trace.id)[0].slice(
            trace.stats.starttime, trace.stats.endtime
        )
        np.testing.assert_array_equal(trace, held)


def test_logins_of_version_1_are_read():
    assert read_logins(str(Path(__file__).parents[1] / "data/logins_v1.toml")) == {
        "https://fdsn.example.org": Login(user="anna", password="made-up password"),
        "https://token.example.org": Login(token="made-up-token"),
        "https://file.example.org": Login(token_file="token.json"),
        "eida-routing": Login(eida_token_file="eida-token.asc"),
    }


@pytest.mark.parametrize("name", ["download-v1", "download-6456266"])
def test_a_download_of_an_earlier_release_is_kept(run, centre, tmp_path, name):
    stored = Path(__file__).parents[1] / "data" / name
    shutil.copytree(stored, tmp_path / "ev")
    run(f"mtfetch fdsn={centre.url} eventid=ev1 out=ev maxdist=120 after=60 before=60", tmp_path)
    assert not centre.asked("dataselect")
    for path in [*stored.glob("waveforms/*"), stored / "event.xml"]:
        assert (tmp_path / "ev" / path.relative_to(stored)).read_bytes() == path.read_bytes()
