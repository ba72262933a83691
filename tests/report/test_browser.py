import shutil

import pytest

NAMES = ("chromium", "chromium-browser", "google-chrome", "chrome", "msedge")
BROWSER = next(filter(None, map(shutil.which, NAMES)), None)
QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.mark.slow
@pytest.mark.skipif(BROWSER is None, reason="there is no Chromium, Chrome or Edge on PATH")
def test_a_browser_finds_no_broken_image_error_or_request(saved):
    playwright = pytest.importorskip("playwright.sync_api")
    address, problems, requests = (saved / "report.html").as_uri(), [], []
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=BROWSER, args=QUIET)
        page = browser.new_page(offline=True)
        page.on("console", lambda message: problems.append(message.text))
        page.on("pageerror", lambda error: problems.append(str(error)))
        page.on("requestfailed", lambda request: problems.append(request.url[:100]))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(address)
        widths = page.eval_on_selector_all("img", "all => all.map(image => image.naturalWidth)")
        links = page.eval_on_selector_all("a", "all => all.map(link => link.getAttribute('href'))")
        targets = [page.locator(link).count() for link in links]
        overflows = []
        for media, width in (("screen", 1280), ("screen", 390), ("print", 680)):
            page.emulate_media(media=media)
            page.set_viewport_size({"width": width, "height": 800})
            overflows.append(page.evaluate("document.documentElement.scrollWidth") - width)
        browser.close()
    assert problems == []
    assert [url for url in requests if not url.startswith("data:")] == [address]
    assert len(widths) >= 13 and min(widths) > 0
    assert set(targets) == {1} and max(overflows) <= 0
