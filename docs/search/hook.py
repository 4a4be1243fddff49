"""The search's hook. A page from the disk may load scripts, but no worker and no JSON."""

import json
import shutil
from pathlib import Path
from typing import Any


def on_post_build(config: Any) -> None:
    """Turn the search plugin's index into a script, and put ours in the place of its own."""
    folder = Path(config["site_dir"], "search")
    sections = json.loads((folder / "search_index.json").read_text("utf-8"))["docs"]
    (folder / "sections.js").write_text(f"const SECTIONS = {json.dumps(sections)};\n", "utf-8")
    shutil.copyfile(Path(__file__).with_name("search.js"), folder / "main.js")
