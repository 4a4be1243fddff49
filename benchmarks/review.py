"""The time from a change in mtreview's page to the redrawn page, in Chromium.

    python benchmarks/review.py FOLDER ... [--shots DIRECTORY]

Each folder is one that mtauto has written. The times are medians, taken by the page's own clock.
"""

import argparse
import statistics
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))
from review_support import chromium, reviewing

USED = "[data-field=used]:checked"
TIMED = """async ([id, value]) => {
  const view = document.getElementById("view"), field = document.getElementById(id);
  const start = performance.now();
  if (value === null) field.click();
  else { field.value = value; field.dispatchEvent(new Event("change", { bubbles: true })); }
  do await new Promise(requestAnimationFrame); while (view.ariaBusy === "true");
  await new Promise(requestAnimationFrame);
  return [(performance.now() - start) / 1000, document.getElementById("message").textContent];
}"""


def median_s(page, changes) -> float:
    times_s, messages = zip(*(page.evaluate(TIMED, change) for change in changes), strict=True)
    if any(messages):
        sys.exit(max(messages))
    return statistics.median(times_s)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path)
    parser.add_argument("--shots", type=Path, help="also save a picture of each page here")
    args = parser.parse_args()
    with chromium() as browser:
        for folder in args.folders:
            with reviewing(folder) as address:
                page = browser.new_page(viewport={"width": 1366, "height": 768})
                page.goto(address)
                used = [box.get_attribute("id") for box in page.locator(USED).all()]
                click_s = median_s(page, [(used[n], None) for n in (0, 0, 1, 1, 2, 2, 1)])
                print(f"{folder.name}: a click {click_s:.2f} s", flush=True)
                for width, height in ((1920, 1080), (1366, 768)) if args.shots else ():
                    page.set_viewport_size({"width": width, "height": height})
                    page.screenshot(path=args.shots / f"{folder.name}-{width}.png")
                top_hz = float(page.input_value("#band1"))
                first_s = median_s(page, [("band1", 0.95 * top_hz)])
                band_s = median_s(page, [("band1", share * top_hz) for share in (0.9, 0.85, 0.8)])
                print(f"  a new band {band_s:.2f} s, and {first_s:.2f} s the first time")


if __name__ == "__main__":
    main()
