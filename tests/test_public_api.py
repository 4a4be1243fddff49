"""What has been released keeps working: names, arguments, commands and their words.

tests/data/released.json lists it for each release. The package may offer more, and never less.
"""

import importlib
import inspect
import json
import tomllib
from pathlib import Path

import pytest

import mtinv

ROOT = Path(__file__).parents[1]
RELEASED = Path(__file__).parent / "data" / "released.json"
TOP_MODULES = ("cmt3d_bridge", "glib", "glib2inv", "invert", "sacdata2inv")
MADE_BY_FUNCTIONS = ("GreensLibrary", "GroundMotion", "Kernels", "Solution")


def arguments(name):
    thing = getattr(mtinv, name)
    if not callable(thing) or name in MADE_BY_FUNCTIONS:
        return []
    parameters = inspect.signature(thing).parameters.values()
    return [p.name + "=" * (p.default is not p.empty) for p in parameters]


def words(target):
    command = importlib.import_module(target.split(":")[0]).COMMAND
    return sorted(name for word in command.words for name in (word.name, *word.aliases))


def surface():
    scripts = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["scripts"]
    return {
        "modules": {name: sorted(getattr(mtinv, name).__all__) for name in TOP_MODULES},
        "names": {name: arguments(name) for name in mtinv.__all__},
        "commands": {name: words(target) for name, target in scripts.items()},
    }


@pytest.mark.parametrize("release", json.loads(RELEASED.read_text()))
def test_all_that_was_released_is_still_there(release):
    now, released = surface(), json.loads(RELEASED.read_text())[release]
    for part in ("modules", "commands"):
        for name, listed in released[part].items():
            assert set(listed) <= set(now[part][name]), name
    for name, listed in released["names"].items():
        present = now["names"][name]
        # Arguments keep their order and their defaults, and new ones need not be given.
        assert [word.rstrip("=") for word in present[: len(listed)]] == [
            word.rstrip("=") for word in listed
        ], name
        assert all(word in listed or word.endswith("=") for word in present), name


def test_every_public_name_is_exported_and_documented():
    page = (ROOT / "docs" / "api.md").read_text()
    for module in TOP_MODULES:
        assert set(getattr(mtinv, module).__all__) <= set(mtinv.__all__)
    for name in set(mtinv.__all__) - {"__version__"}:
        assert f"`{name}`" in page
        assert getattr(mtinv, name).__doc__
