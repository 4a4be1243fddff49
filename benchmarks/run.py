"""Run the speed benchmarks one after another. Those on real records need ../shared."""

import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).resolve().parent
NEEDS_SHARED = {
    "libraries.py": False,
    "event.py": False,
    "grid3d.py": True,
    "lune.py": True,
    "release.py": True,
}


def main():
    failed = False
    for script, needs_shared in NEEDS_SHARED.items():
        print(f"\n== {script}", flush=True)
        if needs_shared and not (HERE.parents[1] / "shared").is_dir():
            print("Left out: ../shared is not here.")
        else:
            failed |= subprocess.run([sys.executable, HERE / script]).returncode != 0
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
