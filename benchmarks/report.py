"""How large a run's report is, and how soon it can be used.

From the checkout, with the `test` extra and Chromium: python -m benchmarks.report RESULT_FOLDER
"""

import statistics
import sys
from pathlib import Path
from time import perf_counter

from tests.report import chromium

LOADS = 5


def main(folder: Path) -> None:
    seconds = []
    with chromium.launched() as browser:
        for _ in range(LOADS):
            page = browser.new_page(viewport=chromium.WIDE)
            start = perf_counter()
            chromium.load(page, folder)
            seconds.append(perf_counter() - start)
            page.close()
    print(f"{(folder / 'report.html').stat().st_size / 1e6:.1f} MB")
    print(f"usable in {statistics.median(seconds):.1f} s (median of {LOADS}; slowest {max(seconds):.1f} s)")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
