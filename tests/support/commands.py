"""The installed commands, and the module of each."""

import importlib
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[2]
SCRIPTS = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["scripts"]
MODULES = {name: target.removesuffix(":main") for name, target in SCRIPTS.items()}


def command_module(name):
    return importlib.import_module(MODULES[name])
