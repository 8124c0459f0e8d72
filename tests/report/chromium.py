"""The system's Chromium, driven by Playwright, which then needs no browser of its own."""

import shutil
from contextlib import contextmanager

PATH = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
LAPTOP = {"width": 1366, "height": 660}
WIDE, NARROW = {"width": 1366, "height": 900}, {"width": 360, "height": 740}
_QUIET = (
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
)


@contextmanager
def launched():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=PATH, args=_QUIET)


def load(page, folder, suffix=""):
    """`suffix` follows the file's name in the address."""
    page.goto((folder / "report.html").resolve().as_uri() + suffix)
    page.wait_for_selector("body[data-ready]")
