"""Fixtures that drive Chromium. Import both `browser` and `page` to use them."""

import shutil
from urllib.parse import urlsplit

import pytest

NAMES = ["chromium", "chromium-browser", "google-chrome", "chrome", "msedge"]
QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


# Not for the session: while Playwright runs, no other test can start an event loop.
@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    if not (path := next(filter(None, map(shutil.which, NAMES)), None)):
        pytest.skip("no Chromium is on PATH")
    with playwright.sync_playwright() as driver:
        chromium = driver.chromium.launch(executable_path=path, args=QUIET)
        yield chromium
        chromium.close()


@pytest.fixture
def page(browser):
    """A tab. The test fails if a script throws, breaks its page's policy or asks another host."""
    context = browser.new_context(viewport={"width": 1280, "height": 800})
    faults = []

    def refuse(route):
        faults.append(f"outside request: {route.request.url}")
        route.abort()

    def note_policy(message):
        if "Content Security Policy" in message.text:
            faults.append(message.text)

    context.route(lambda url: urlsplit(url).hostname not in ("127.0.0.1", None), refuse)
    context.on("weberror", lambda error: faults.append(str(error.error)))
    context.on("console", note_policy)
    yield context.new_page()
    context.close()
    assert not faults
