"""Write the man pages and docs/commands.md, or with --check see that they are current."""

import importlib
import sys
import tomllib
from pathlib import Path

from argparse_manpage.manpage import Manpage

from mtinv._version import __version__
from mtinv.cli.common.overview import GROUPS

ROOT = Path(__file__).resolve().parents[1]
DATE = "2026-12-24"  # of the release, so that the pages do not change from day to day
INTRODUCTION = """\
mtinv turns regional seismograms into a moment tensor, with its uncertainty and a report. The first
three commands below are enough to solve and review an event. The others serve a network's routine,
work by hand, and the users of MTINV, CMT3D, GRID3D and FLEXWIN.
Each has its own help and man page."""


def roff(text: str) -> str:
    """Plain text as roff: indented paragraphs keep their layout."""
    rows = []
    for paragraph in text.strip("\n").split("\n\n"):
        escaped = paragraph.replace("\\", r"\e").replace("-", r"\-").split("\n")
        escaped = [rf"\&{row}" if row.startswith((".", "'")) else row for row in escaped]
        rows += [".PP", ".nf", *escaped, ".fi"] if paragraph.startswith(" ") else [".PP", *escaped]
    return "\n".join(rows[1:])


def page(module: str) -> str:
    command = importlib.import_module(module).COMMAND
    parser = command.argument_parser()
    parser.man_short_description = command.summary
    parser.epilog = None
    data = {"project_name": "mtinv", "version": __version__, "manual_title": "mtinv manual"}
    manpage = Manpage(parser, _data=data)
    manpage.date = DATE
    common = {
        "SYNTAX": "Words come in any order, and the last one wins. key=value may also be written "
        "--key value, and a flag as flag=1, or as noflag or flag=0 to turn it off.",
        "EXIT STATUS": "0 done; 1 bad input; 2 bad command line; 3 the data give no solution.",
        "SEE ALSO": "mtinv(7) lists all commands by job.",
    }
    sections = command.sections | common | command.sections
    text = str(manpage).rstrip("\n").replace("%%", "%")
    text += "".join(f"\n.SH {title}\n{roff(body)}" for title, body in sections.items())
    return f'.\\" -*- coding: UTF-8 -*-\n{text}\n'


def overview_page() -> str:
    rows = [
        f'.TH MTINV 7 {DATE} "mtinv {__version__}" "mtinv manual"',
        ".SH NAME",
        roff("mtinv - the commands of the moment-tensor toolkit, by job"),
        ".SH DESCRIPTION",
        roff(INTRODUCTION),
        ".SH COMMANDS",
    ]
    for title, commands in GROUPS.items():
        rows.append(f'.SS "{roff(title)}"\n.PD 0')
        rows += [f".TP 4\n.BR {name} (1)\n{roff(job)}" for name, job in commands.items()]
        rows.append(".PD")
    return "\n".join([*rows, ""])


def overview_markdown() -> str:
    rows = ["<!-- Written by `make man` from mtinv/cli/common/overview.py. -->", "", "# Commands"]
    rows += ["", INTRODUCTION, "`mtinv --help` and `man 7 mtinv` show this same map."]
    for title, commands in GROUPS.items():
        rows += ["", f"## {title}", "", "| Command | Job |", "|---|---|"]
        rows += [f"| `{name}` | {job} |" for name, job in commands.items()]
    return "\n".join([*rows, ""])


def main() -> int:
    scripts = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["scripts"]
    pages = {
        ROOT / "man" / "man7" / "mtinv.7": overview_page(),
        ROOT / "docs" / "commands.md": overview_markdown(),
    }
    for name, target in scripts.items():
        module = target.removesuffix(":main")
        home = importlib.import_module(module).COMMAND.name
        text = page(module) if name == home else f".so man1/{home}.1\n"
        pages[ROOT / "man" / "man1" / f"{name}.1"] = text
    if "--check" not in sys.argv:
        for path, text in pages.items():
            path.write_text(text, encoding="utf-8")
        return 0
    paths = [path for path in (*pages, *(ROOT / "man").rglob("*")) if path.is_file()]
    found = {path: path.read_text(encoding="utf-8") for path in paths}
    stale = sorted(path.name for path in pages | found if pages.get(path) != found.get(path))
    if stale:
        print(f"Out of date: {' '.join(stale)}. Run make man.")
    return int(bool(stale))


if __name__ == "__main__":
    sys.exit(main())
