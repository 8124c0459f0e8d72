import pytest

from tests.publish.conftest import results_of  # noqa: F401
from tests.report import chromium


# Not for the whole session: Playwright keeps an event loop running, which would upset Dask's tests.
@pytest.fixture(scope="module")
def browser():
    pytest.importorskip("playwright")
    if chromium.PATH is None:
        pytest.skip("Chromium is not on PATH")
    with chromium.launched() as launched:
        yield launched


@pytest.fixture
def open_report(browser):
    """Opens a result folder's report. The test fails if the page logs anything, throws, or asks for any other file."""
    faults, pages = [], []

    def opened(folder, viewport=chromium.WIDE, suffix=""):
        page = browser.new_page(viewport=viewport, offline=True)
        pages.append(page)
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(error.stack))
        own = (folder / "report.html").resolve().as_uri()
        page.on(
            "request", lambda request: request.url.startswith((own, "data:", "blob:")) or faults.append(request.url)
        )
        chromium.load(page, folder, suffix)
        return page

    yield opened
    for page in pages:
        page.close()
    assert faults == []
