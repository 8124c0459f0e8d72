"""Remake the screenshots of the report and the QGIS project from the synthetic sample's results.

    hkqra demo --out results/demo
    python docs/images/screenshots.py results/demo

Needs the `test` extra, and chromium, qgis and xvfb-run on the path.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

HERE = Path(__file__).resolve().parent
QGIS_SETTINGS = "[core]\nNewsFeed\\httpsfeedqgisorg\\disabled=true\n"


def report(results: Path, pictures: Path) -> None:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=["--disable-gpu"])
        page = browser.new_page(viewport={"width": 1280, "height": 900})
        page.goto((results / "report.html").as_uri())
        page.wait_for_selector("body[data-ready]")
        page.screenshot(path=pictures / "report-answer.png")
        # The contents bar stays at the top of the window, where it would cover part of a tall picture.
        page.locator("nav").evaluate("nav => nav.style.position = 'static'")
        page.locator("#explorer").screenshot(path=pictures / "report-map.png")
        page.locator("#list tbody tr").first.click()
        page.locator("#chosen").screenshot(path=pictures / "report-card.png")


def qgis(results: Path, pictures: Path) -> None:
    settings = pictures / "settings.ini"
    settings.write_text(QGIS_SETTINGS, encoding="utf-8")
    command = ["xvfb-run", "--auto-servernum", "--server-args=-screen 0 1600x1000x24", "qgis", "--nologo"]
    command += ["--noversioncheck", "--noplugins", "--profiles-path", pictures, "--globalsettingsfile", settings]
    command += ["--project", results / "risk.qgz", "--code", HERE / "screenshots_in_qgis.py"]
    # QGIS marks every layer under its temporary folder as a scratch layer, so it gets another one.
    (pictures / "scratch").mkdir()
    environment = os.environ | {"TMPDIR": str(pictures / "scratch")}
    # It needs the system's Python, and would take that of an active virtual environment.
    environment |= {"PYTHONPATH": "", "PATH": os.defpath + os.pathsep + os.environ["PATH"]}
    subprocess.run(command, cwd=pictures, env=environment, check=True, timeout=120)


def main(results: Path) -> None:
    with tempfile.TemporaryDirectory() as folder:
        pictures = Path(folder)
        # QGIS writes beside the files that it opens, so it gets a copy.
        copy = shutil.copytree(results, pictures / "demo")
        report(copy, pictures)
        qgis(copy, pictures)
        for picture in pictures.glob("*.png"):
            image = Image.open(picture).convert("RGB")
            image = image.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=1, dither=Image.Dither.NONE)
            image.save(HERE / picture.name, optimize=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
