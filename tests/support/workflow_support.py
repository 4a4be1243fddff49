"""Running the four commands in a folder, and reading what they leave."""

import json
import shutil
import stat

from mtinv import MomentTensor


def copy_folder(source, target):
    """A writable copy."""
    shutil.copytree(source, target, copy_function=shutil.copyfile)
    for path in (target, *target.rglob("*")):
        path.chmod(path.stat().st_mode | stat.S_IWUSR)
    return target


def solved(run, folder, words):
    """Run mtinv; return solution.json and its tensor."""
    run(f"mtinv {words}", folder)
    document = json.loads((folder / "solution.json").read_text())
    return document, MomentTensor(document["tensor_dyne_cm"].values())


def edit(path, old, new, count=-1):
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new, count))
