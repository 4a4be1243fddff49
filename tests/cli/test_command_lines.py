import contextlib
import re
import subprocess
import sys

import pytest
from commands import MODULES, ROOT, command_module
from hypothesis import given
from hypothesis import strategies as st

from mtinv.cli.common.overview import JOBS, OTHER_NAMES
from mtinv.cli.common.parser import Command, Flag, Option, numbers
from mtinv.core.errors import MtinvError, UsageError

NAMES = [name for name in MODULES if command_module(name).COMMAND.name == name]
WORDS = (Option("par", "F", ""), Option("loc", "C", ""), Option("z", "Z", "", numbers))
COMMAND = Command("x", "", "", (*WORDS, Flag("norm", ""), Flag("noise", "")), words_file="par")


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("norm noise", {"norm": True, "noise": True}),
        ("norm nonorm", {"norm": False}),
        ("nonorm norm=1 noise=0", {"norm": True, "noise": False}),
        ("--norm --no-noise --z -1,2", {"norm": True, "noise": False, "z": (-1, 2)}),
        ('z=1 z=2 loc=""', {"z": (2,), "loc": ""}),
    ],
)
def test_words(line, expected):
    args = COMMAND.parse(line.split())
    assert {name: args.values[name] for name in args.given} == expected


def test_the_command_line_overrides_the_file_of_words(tmp_path):
    (tmp_path / "p").write_text("# a comment\nz = 1 loc= norm=1 # more\n")
    args = COMMAND.parse(["z=2", f"par={tmp_path / 'p'}"])
    assert (args.z, args.loc, args.norm) == ((2,), "", True)
    (tmp_path / "p").write_text("\nlok=1")
    with pytest.raises(MtinvError, match=r"line 2: unknown word .lok.. Did you mean .loc."):
        COMMAND.parse([f"par={tmp_path / 'p'}"])


@given(st.lists(st.text("-=nozrmlc,1 ", max_size=7), max_size=4))
def test_any_words_give_values_or_a_usage_error(words):
    with contextlib.suppress(UsageError):
        assert isinstance(COMMAND.parse(words).norm, bool)


@pytest.mark.parametrize("name", NAMES)
def test_every_command_has_help_a_version_and_refuses_a_misspelt_word(run, name, tmp_path):
    command = command_module(name).COMMAND
    assert "EXAMPLE" in command.sections
    assert run([name, "--help"]).out.startswith(f"usage: {name}")
    assert run([name, "--version"]).out.startswith(f"{name} (mtinv) 1.")
    assert "unknown word" in run([name, "--verbos=1"], tmp_path, status=2).err
    if name != "mtdemo":
        assert run([name], tmp_path, status=None).status in (1, 2)
    assert not list(tmp_path.iterdir())


def test_help_imports_nothing_heavy():
    imports = "; ".join(f"import {MODULES[name]}" for name in NAMES)
    code = f"import sys; {imports}; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert not {"numpy", "h5py", "obspy", "matplotlib"} & set(loaded.stdout.split())


def test_the_map_has_each_installed_command_once_and_no_other():
    assert sorted(name for group in JOBS.values() for name in group) == sorted(NAMES)
    homes = {name: command_module(name).COMMAND.name for name in MODULES if name not in NAMES}
    assert homes == OTHER_NAMES


def test_mtinvs_help_and_the_overview_page_show_every_command(run):
    rows = run(["mtinv", "--help"]).out.partition("by job")[2].splitlines()
    assert {row.split()[0] for row in rows if row.startswith("  ")} == set(MODULES)
    assert max(map(len, rows)) <= 80
    page = (ROOT / "man" / "man7" / "mtinv.7").read_text()
    assert set(re.findall(r"^\.BR (\S+) \(1\)$", page, re.M)) == set(MODULES)


def test_the_map_imports_no_other_command():
    code = "import sys; from mtinv.cli.classic.mtinv import main; main(['-h']); print(*sys.modules)"
    shown = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert set(MODULES.values()) & set(shown.stdout.split()) == {MODULES["mtinv"]}
