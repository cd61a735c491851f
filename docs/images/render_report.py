"""Draw the pictures of the demo and of the report, with Chromium.

Run the demo and the tutorial's third step, and then: python docs/images/render_report.py solargis-demo
"""

import shutil
import sys
from pathlib import Path

from playwright.sync_api import sync_playwright

WIDTH, MARGIN = 1200, 2
DEMO, HERE = Path(sys.argv[1]).resolve(), Path(__file__).parent
# The study, and the first and the last part of its report.
PICTURES = {
    "report.png": (DEMO, "body", "#comparison"),
    "report-tower.png": (DEMO / "inputs/woods", "#tower", "#kit-charts"),
}

shutil.copyfile(DEMO / "preview.png", HERE / "demo.png")
with sync_playwright() as driver:
    browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
    page = browser.new_page(viewport={"width": WIDTH, "height": 1000}, offline=True)
    for name, (study, *parts) in PICTURES.items():
        page.goto((study / "report.html").as_uri())
        page.wait_for_selector("body[data-ready]")
        first, last = (page.locator(part).bounding_box() for part in parts)
        top, bottom = max(first["y"] - MARGIN, 0), last["y"] + last["height"] + MARGIN
        clip = {"x": 0, "y": top, "width": WIDTH, "height": bottom - top}
        page.screenshot(path=HERE / name, full_page=True, clip=clip)
