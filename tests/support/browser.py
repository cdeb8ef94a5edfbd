"""A real Chromium, and the dashboard in it."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from urllib.parse import urlencode

import pytest
from playwright.sync_api import Browser, Locator, Page, expect, sync_playwright

from tests.support.processes import DEADLINE_S

_PROGRAMS = ("chromium", "chromium-browser", "google-chrome")
_FLAGS = ["--disable-gpu", "--disable-quic", "--no-proxy-server"]


def chromium_program() -> str:
    """Without one the test skips, or in CI fails."""
    if found := next(filter(None, map(shutil.which, _PROGRAMS)), None):
        return found
    reason = "Chromium is not on PATH. On Debian: apt-get install chromium."
    if os.environ.get("CI"):
        pytest.fail(f"CI must run the browser tests. {reason}", pytrace=False)
    pytest.skip(reason)


@contextmanager
def running_browser() -> Iterator[Browser]:
    """Playwright holds this thread's event loop, so end it before a test calls asyncio.run."""
    program = chromium_program()
    expect.set_options(timeout=DEADLINE_S * 1_000)
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=program, args=_FLAGS) as browser,
    ):
        yield browser


class Dashboard:
    """One tab. `faults` are its uncaught errors, and whatever it asked of another address."""

    def __init__(self, browser: Browser, url: str) -> None:
        self.url = url
        self.faults: list[str] = []
        self.page: Page = browser.new_page(
            viewport={"width": 1440, "height": 900}, ignore_https_errors=True
        )
        self.page.set_default_timeout(DEADLINE_S * 1_000)
        self.page.on("pageerror", lambda error: self.faults.append(error.stack or error.message))
        self.page.on("request", lambda request: self._note(request.url))

    def go(self, portfolio: str, tab: str = "dead-letters") -> Page:
        """The default is the tab that does least."""
        self.page.goto(f"{self.url}/#{urlencode({'portfolio': portfolio, 'tab': tab})}")
        expect(self.page.locator("h1 bdi")).to_have_text("Firm" if portfolio == "/" else portfolio)
        return self.page

    def tile(self, label: str) -> Locator:
        term = self.page.get_by_role("term").get_by_text(label, exact=True)
        return term.locator("xpath=following-sibling::dd[1]")

    def row(self, name: str) -> Locator:
        return self.page.get_by_role("treeitem").filter(has=self.page.get_by_text(name, exact=True))

    @property
    def panel(self) -> Locator:
        return self.page.get_by_role("tabpanel")

    def press(self, label: str) -> None:
        self.page.get_by_role("button", name=label).first.click()

    def fill(self, **by_label: str) -> None:
        for label, text in by_label.items():
            self.panel.get_by_role("textbox", name=label.replace("_", " ")).fill(text)

    def _note(self, url: str) -> None:
        if not url.removeprefix("blob:").startswith(self.url):
            self.faults.append(f"asked for {url}")
