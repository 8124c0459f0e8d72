import json
import runpy

import matplotlib
import pytest
from matplotlib.image import imread

from tests.publish.runs import summary
from tests.support import ROOT


def variables_after(name, monkeypatch):
    """Run every cell, in this process: the notebooks are plain Python."""
    monkeypatch.chdir(ROOT / "notebooks")
    variables = {}
    for cell in json.loads((ROOT / "notebooks" / name).read_bytes())["cells"]:
        if cell["cell_type"] == "code":
            exec(compile("".join(cell["source"]), f"{name}, {cell['id']}", "exec"), variables)
    return variables


def test_the_tour(demo_folder, monkeypatch):
    matplotlib.use("Agg")
    tour = variables_after("tour.ipynb", monkeypatch)
    tour["plt"].close("all")
    pll = summary(demo_folder)["hillsides"]["pll"]
    assert tour["at_risk"]["pll"].sum() == pytest.approx(pll)
    assert tour["below"]["pll"].sum() == pytest.approx(tour["top"]["pll"])
    low, best, high = tour["by_model"]["pll"]
    assert low < best == pytest.approx(pll) and best < high
    assert tour["worst"]["facility_id"] not in set(tour["cleared"].facilities["facility_id"])
    assert tour["cleared"].summary["hillsides"]["pll"] < pll
    assert {"risk.qgz", "ranked.xlsx", "report.html"} <= set(tour["files"])


def test_the_published_cases(monkeypatch):
    cases = variables_after("published_cases.ipynb", monkeypatch)
    assert cases["soil_cut"]["ratio"].tolist() == pytest.approx([1] * 3, abs=0.001)
    assert cases["kennedy_road"]["ratio"].tolist() == pytest.approx([1, 1, 0.94, 0.94], abs=0.005)
    assert cases["freeway_3"]["ratio"].tolist() == pytest.approx([1] * 6, abs=0.05)


def test_the_readme_picture_can_be_drawn_again(demo_folder, tmp_path):
    runpy.run_path(str(ROOT / "docs/images/draw_sample.py"))["draw"](demo_folder, tmp_path / "sample.png")
    assert imread(tmp_path / "sample.png").shape == imread(ROOT / "docs/images/sample.png").shape
