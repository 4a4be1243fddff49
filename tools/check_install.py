"""Install the package into empty environments outside the checkout, and try it there.

Usage: check_install.py [wheel] [sdist] [git]. All three are tried by default.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

ROOT = Path(__file__).resolve().parents[1]


def review_page(folder: Path, environment: dict[str, str]) -> str:
    """The page and the script that mtreview serves for the demo."""
    options = {"cwd": folder, "env": environment, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(["mtreview", "demo", "nobrowser"], **options) as server:
        try:
            address, opener = server.stdout.readline().strip(), build_opener(ProxyHandler({}))
            parts = (opener.open(address + name, timeout=120) for name in ("", "review.js"))
            return "".join(part.read().decode() for part in parts)
        finally:
            server.terminate()


def try_install(source: str, folder: Path) -> None:
    folder.mkdir()
    subprocess.run([sys.executable, "-m", "venv", folder / "env"], check=True)
    environment = {k: v for k, v in os.environ.items() if k not in ("PYTHONPATH", "MANPATH")}
    environment["PATH"] = f"{folder / 'env' / 'bin'}{os.pathsep}{environment['PATH']}"
    environment["XDG_STATE_HOME"] = str(folder / "state")

    def run(*words: str) -> str:
        options = {"cwd": folder, "env": environment, "stdout": subprocess.PIPE, "text": True}
        return subprocess.run(words, check=True, **options).stdout

    run("pip", "install", "--quiet", source)
    if "Recovered source" not in run("mtdemo") or not (folder / "demo" / "report.html").is_file():
        sys.exit(f"mtdemo did not finish after installing {source}")
    if not all(part in review_page(folder, environment) for part in ('id="mw"', "use strict")):
        sys.exit(f"mtreview did not show the demo after installing {source}")
    for page, text in ((["glib2inv"], "PARAMETER FILE"), (["7", "mtinv"], "mtreview")):
        ours = run("man", "-w", *page).startswith(str(folder.resolve()))
        if not ours or text not in run("man", *page):
            sys.exit(f"man {' '.join(page)} did not open after installing {source}")
    print(f"{folder.name}: mtdemo and mtreview run, and the man pages open")


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        build = [sys.executable, "-m", "build", "--outdir", folder, ROOT]
        subprocess.run(build, check=True, stdout=subprocess.DEVNULL)
        sources = {
            "wheel": str(next(folder.glob("*.whl"))),
            "sdist": str(next(folder.glob("*.tar.gz"))),
            "git": f"git+{ROOT.as_uri()}",
        }
        for kind in sys.argv[1:] or sources:
            try_install(sources[kind], folder / kind)


if __name__ == "__main__":
    main()
