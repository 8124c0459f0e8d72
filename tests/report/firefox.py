"""The system's Firefox, driven by Mozilla's Marionette client."""

import shutil
import socket
from contextlib import contextmanager

PATH = next(filter(None, map(shutil.which, ("firefox-esr", "firefox"))), None)


def _free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextmanager
def launched(folder):
    """Its profile, log and downloads go in `folder`. It can look up no host."""
    from marionette_driver.marionette import Marionette

    preferences = {
        "network.dns.disabled": True,
        "network.proxy.type": 0,
        "browser.download.folderList": 2,
        "browser.download.dir": str(folder),
        "browser.download.alwaysOpenPanel": False,
    }
    browser = Marionette(
        port=_free_port(), bin=PATH, headless=True, prefs=preferences, workspace=str(folder), gecko_log=str(folder)
    )
    try:
        browser.start_session()
        browser.set_window_rect(width=1366, height=900)
        browser.timeout.implicit = 120
        yield browser
    finally:
        browser.cleanup()
