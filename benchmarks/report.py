"""How large a run's report is, how soon it can be used, and whether its places can be found.

From the checkout, with the `test` extra and Chromium: python -m benchmarks.report RESULT_FOLDER [SEARCH ...]
The searches are by default those for the results of pipelines/hong_kong.toml.
"""

import statistics
import sys
from pathlib import Path
from time import perf_counter

import pandas as pd

from hkqra_gis.style.language import LANGUAGES
from hkqra_gis.style.place_phrases import in_each_language
from tests.report import chromium, reading

LOADS = 5
TOP = 100
SEARCHES = ("Kennedy Road", "堅尼地道", "沙田", "Po Shan Road", "832815, 815715", "22.2804, 114.1434", "C1")


def count_names(folder: Path) -> None:
    top = pd.read_csv(folder / "ranked_sites.csv", encoding="utf-8-sig", nrows=TOP, dtype="str")
    districts = top["district"].dropna()
    bare = {half for name in districts for half in (name, *in_each_language(name))}
    named = top["place"].notna() & ~top["place"].isin(bare)
    direct = top["place"].str.match("above |below ").sum()
    print(f"of the top {len(top)}: {named.sum()} named ({direct} above or below), {len(districts)} with a district")


def time_loads(browser, folder: Path, language: str) -> None:
    """Until the map, the list and the first card are drawn. The folded cards of the top sites follow, one at a time."""
    seconds = []
    for _ in range(LOADS):
        page = browser.new_page(viewport=chromium.WIDE)
        start = perf_counter()
        chromium.load(page, folder, f"?lang={language}")
        seconds.append(perf_counter() - start)
        page.close()
    print(f"{language}: usable in {statistics.median(seconds):.1f} s (median of {LOADS}; slowest {max(seconds):.1f} s)")


def search(browser, folder: Path, searches: list[str]) -> None:
    page = browser.new_page(viewport=chromium.WIDE)
    chromium.load(page, folder)
    for typed in searches:
        start = perf_counter()
        page.fill("#search", typed)
        reading.view(page)
        seconds = perf_counter() - start
        found = page.inner_text("#chosen h3") if page.is_visible("#found") else "NO PLACE"
        print(f"{typed}: {found}, in {seconds:.1f} s. {page.inner_text('#list-status')}")


def main(folder: Path, searches: list[str]) -> None:
    print(f"{(folder / 'report.html').stat().st_size / 1e6:.1f} MB")
    count_names(folder)
    with chromium.launched() as browser:
        for language in LANGUAGES:
            time_loads(browser, folder, language)
        search(browser, folder, searches)


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2:] or list(SEARCHES))
