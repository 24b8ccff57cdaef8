"""Make the README's picture of the dashboard: `python -m docs.screenshot`, from the checkout."""

import sys
import tempfile
from pathlib import Path

from playwright.sync_api import expect

from tests.support.browser import HOW_TO_GET_CHROMIUM, find_chromium, open_chromium
from tests.support.stack import Stack

IMAGE = Path(__file__).with_name("images") / "dashboard.png"
WINDOW = {"width": 1280, "height": 780}
SPEC = {
    "name": "Four valleys",
    "problem": {"type": "benchmark", "name": "himmelblau"},
    "algorithm": {"type": "crowding", "coding": "real", "population": 200},
    "stop": {"generations": 150},
    "runs": 20,
    "seed": 1,
}
# Early in the run, the population is still on its way into the valleys.
FRAME = "9"


def photograph(stack: Stack, chromium: str) -> None:
    job = stack.wait(stack.submit(SPEC))
    with open_chromium(chromium) as browser:
        page = browser.new_page(viewport=WINDOW, device_scale_factor=1.5)
        page.goto(f"{stack.url}/jobs/{job['id']}", wait_until="networkidle")
        frame = page.locator("#population output")
        expect(frame).to_have_text("Generation 150", timeout=60_000)
        page.get_by_role("slider").fill(FRAME)
        expect(frame).not_to_have_text("Generation 150", timeout=60_000)
        page.get_by_role("slider").blur()
        page.screenshot(path=IMAGE)


def main() -> None:
    chromium = find_chromium() or sys.exit(HOW_TO_GET_CHROMIUM)
    with tempfile.TemporaryDirectory() as directory, Stack(Path(directory)) as stack:
        photograph(stack.up(workers=2), chromium)
    print(f"Wrote {IMAGE}")


if __name__ == "__main__":
    main()
