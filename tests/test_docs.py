"""The examples in the docs run, and their links lead somewhere."""

import contextlib
import json
import re
import shlex
from pathlib import Path

import pytest
from fdsn_support import holdings, serving

from mtinv import MomentTensor, __version__

ROOT = Path(__file__).parents[1]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(), re.M | re.S)


def commands(page):
    lines = "".join(blocks(page, "sh")).replace("\\\n", " ").splitlines()
    return [words for line in lines if (words := shlex.split(line, comments=True))]


@pytest.mark.parametrize("page", ["README.md", "docs/api.md"])
def test_python_examples_recover_the_demos_source(run, tmp_path, page):
    run("mtdemo dir=. noplot", tmp_path)
    names = {}
    with contextlib.chdir(tmp_path):
        exec("\n".join(blocks(page, "python")), names)
    solution = names["solution"]
    assert (solution.depth_km, round(solution.tensor.mw, 1)) == (14, 5.1)
    assert solution.tensor.kagan_angle(MomentTensor.from_plane(41, 87, 29)) < 3


def test_tutorial(run, shared, tmp_path):
    folder = tmp_path
    with serving(*holdings(shared / "events" / "byron-2019", "1")) as centre:
        for words in commands("docs/tutorial.md"):
            if words[0] == "cd":
                folder = folder / words[1]
            else:
                run([f"fdsn={centre.url}" if w.startswith("fdsn=") else w for w in words], folder)
    found = MomentTensor(
        json.loads((folder / "solution.json").read_text())["tensor_dyne_cm"].values()
    )
    assert found.kagan_angle(MomentTensor.from_plane(234, 71, -5)) < 20
    assert (folder / "report.html").is_file()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    broken = []
    for target, heading in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        titles = (
            re.findall(r"^#+ (.*)", path.read_text(), re.M) if heading and path.exists() else []
        )
        anchors = [re.sub(r"[^\w\- ]", "", title).lower().replace(" ", "-") for title in titles]
        if not path.exists() or (heading and heading not in anchors):
            broken.append(f"{target}#{heading}")
    assert not broken


def test_the_contents_list_the_sites_pages_in_its_order():
    pages = re.findall(r": (\S+\.md)$", (ROOT / "mkdocs.yml").read_text(), re.M)
    rows = re.findall(r"^- .*?\]\((\S+\.md)\)", (ROOT / "docs/index.md").read_text(), re.M)
    assert ["index.md", *rows] == pages


def test_the_citation_and_the_changelog_name_this_release():
    citation = (ROOT / "CITATION.cff").read_text()
    stated = re.search(r'^version: (\S+)\ndate-released: "(\S+)"', citation, re.M).groups()
    newest = re.search(r"^## (\S+) \((\S+)\)", (ROOT / "CHANGELOG.md").read_text(), re.M).groups()
    assert stated == newest
    assert stated[0] == __version__
