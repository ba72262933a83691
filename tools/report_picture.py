"""Remake the README's picture of the report:  python tools/report_picture.py [REPORT.html]

Without a report, it runs `scaa assess wiim` in a temporary folder.
It needs Chromium, Chrome or Edge.
"""

import io
import shutil
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image
from playwright.sync_api import sync_playwright

import scaa

PICTURE = Path(__file__).resolve().parents[1] / "docs" / "report.png"
BROWSERS = ("chromium", "chromium-browser", "google-chrome", "chrome", "msedge")
WIDTH = 720  # in pixels, about that of a printed page


def photograph(report: Path) -> None:
    """The first page as it is printed, in few colours to keep the file small."""
    with sync_playwright() as driver:
        program = next(filter(None, map(shutil.which, BROWSERS)), None)
        browser = driver.chromium.launch(executable_path=program)
        page = browser.new_page(viewport={"width": WIDTH, "height": 1400}, offline=True)
        page.emulate_media(media="print")
        page.goto(report.resolve().as_uri())
        page.add_style_tag(content="body { padding: 16px }")
        summary = page.locator("section.summary").bounding_box()
        height = summary["y"] + summary["height"] + 4
        shot = page.screenshot(clip={"x": 0, "y": 0, "width": WIDTH, "height": height})
    Image.open(io.BytesIO(shot)).quantize(256, Image.Quantize.FASTOCTREE).save(
        PICTURE, optimize=True
    )


if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        if not sys.argv[1:]:
            scaa.assess("wiim", Path(folder, "wiim"), progress=True)
        photograph(Path(sys.argv[1]) if sys.argv[1:] else Path(folder, "wiim", "report.html"))
