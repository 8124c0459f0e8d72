"""Whatever a run is given, and however little it finds, it writes all its outputs or refuses with an InputError."""

import random

import numpy as np
import pyogrio
import pytest
import shapely

import hkqra_gis
from hkqra_gis.core.errors import InputError
from tests.hillsides import made
from tests.publish.runs import CATCHMENT, SLOPE, summary
from tests.support import hkqra

SEEDS = range(20)
_GROUND = {
    "hill": lambda up, along: made.FACE * np.clip(up, 0, 70) + 0.01 * up,
    "cut": lambda up, along: 0.01 * up + np.clip(up, 0, 6),
}
_CUT = shapely.box(-30, 0, 30, 6)


@pytest.fixture(autouse=True)
def _tiny_scene(monkeypatch):
    monkeypatch.setattr(made, "HALF_SIZE_M", 120)


def drawn_run(folder, seed):
    """A pipeline file. Each input may be absent, or be where it meets nothing: on the plain, far from the toe."""
    draw = random.Random(seed)
    site = made.Site(folder, _GROUND[draw.choice(["hill", "hill", "cut"])])
    if draw.random() < 0.2:
        del site.inputs["dem"]

    def maybe(name, chance, shape, **columns):
        if draw.random() < chance:
            site.add(name, [shapely.affinity.translate(shape, 0, draw.choice([0, 0, -100]))], **columns)

    maybe("buildings", 0.7, shapely.box(-6, -16, 6, -4), facility_id="house", storeys=3)
    maybe("routes", 0.5, made.road(-8, 20, 90), facility_id="road", facility_class="R4")
    maybe(
        "slopes",
        0.5,
        _CUT,
        slope_id="cut",
        **draw.choice([SLOPE, {"slope_type": "soil_cut", "standard": "old"}, SLOPE | {"slope_type": None}]),
    )
    maybe("catchments", 0.25, shapely.box(-40, 0, 40, 70), catchment_id="given", **CATCHMENT)
    maybe("barriers", 0.3, made.road(2, -50, 50), capacity_m3=1e5)
    maybe("crowns", 0.3, shapely.Point(0, 50), year=2000)
    maybe("incidents", 0.3, shapely.Point(0, -2))
    maybe("districts", 0.3, shapely.box(-100, -18, 100, 100), district="North")
    maybe("place_names", 0.2, made.road(-10, -50, 50), NAME="Hill Road")
    maybe("proposed_sites", 0.3, shapely.box(-80, -18, -50, -2), site_id="plot")
    if "catchments" in site.inputs and draw.random() < 0.6:
        (folder / "exposures.csv").write_text("catchment_id,facility_id,facility_class,zone\ngiven,house,B1,2\n")
        site.inputs["exposures"] = "exposures.csv"
    options = [
        (0.4, '[hillsides]\nmethod = "runout"'),
        (0.15, "[runout]\nenabled = false"),
        (0.3, f"[storm]\nmean_annual_mm = 2400\nrain_mm = {draw.choice([0, 500])}"),
        (0.3, f"[budget]\ntotal_hkd = {draw.choice([0, 1e7])}"),
        (0.5, "[uncertainty]\ndraws = 0"),
    ]
    south_m = made.NORTH + draw.choice([-20, -115])
    extent = f"extent = {[made.EAST - 100, south_m, made.EAST + 100, south_m + 40]}" if draw.random() < 0.2 else ""
    return site.pipeline("\n".join(text for chance, text in options if draw.random() < chance), extent)


def assert_whole(results, out):
    names = {"summary.json", "report.html", "ranked.xlsx", "ranked_zh-Hant.xlsx"}
    names |= {f"{name}.csv" for name in results.tables} | {f"{name}.tif" for name in results.rasters}
    assert names <= {path.name for path in out.iterdir()}
    if results.layers:
        assert results.layers.keys() <= set(pyogrio.list_layers(out / "risk.gpkg")[:, 0])
        assert (out / "risk.qgz").is_file()
    for layer, scope in (("catchments", "hillsides"), ("slopes", "slopes")):
        if scope in results.summary:
            assert (summary(out)[scope]["pll"] or 0) == pytest.approx(results.layers[layer]["pll"].sum())
    for label in results.tables.get("ranked_sites", {"map_label": []})["map_label"][:1]:
        assert "This agrees with risk.gpkg" in hkqra("explain", out, label).output
        assert hkqra("sheet", out, label, "--out", out.with_suffix(".pdf")).exit_code == 0


@pytest.mark.parametrize("seed", SEEDS)
def test_a_run_gives_all_its_outputs_or_an_input_error(tmp_path, seed):
    pipeline = drawn_run(tmp_path, seed)
    try:
        results = hkqra_gis.run(pipeline, tmp_path / "out")
    except InputError:
        assert not (tmp_path / "out" / "summary.json").exists()
    else:
        assert_whole(results, tmp_path / "out")


def test_a_run_whose_only_risk_is_from_a_man_made_slope(tmp_path):
    site = made.Site(tmp_path, _GROUND["cut"]).houses(toe=(-3, 0))
    site.add("slopes", [_CUT], slope_id="cut", slope_type="soil_cut", standard="old")
    results = hkqra_gis.run(site.pipeline(), tmp_path / "out")
    assert results.catchments.empty
    assert results.summary["slopes"]["pll"] > 0
    assert_whole(results, tmp_path / "out")
