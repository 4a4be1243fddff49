"""The one way in which the benchmarks time a process."""

import os
import subprocess
import sys
import time
import tomllib
from pathlib import Path
from typing import NamedTuple


class Cost(NamedTuple):
    wall_s: float
    cpu_s: float
    peak_mb: float


def measure(command, folder=None, env=None):
    """Run a whole process."""
    start = time.perf_counter()
    process = subprocess.Popen(command, cwd=folder, env=env, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"{command[0]} failed with status {process.returncode}")
    peak_mb = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return Cost(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, peak_mb)


def command_of(package: Path, name: str) -> tuple[list[str], dict[str, str]]:
    """How a command of some checkout is started, and its environment."""
    scripts = tomllib.loads((package / "pyproject.toml").read_text())["project"]["scripts"]
    code = f"import sys; from {scripts[name].partition(':')[0]} import main; sys.exit(main())"
    return [sys.executable, "-c", code], os.environ | {"PYTHONPATH": str(package)}
