"""Synthetic inventories in the forms that officers bring: outlines, pixels, pieces and repeats."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shapely
from shapely.ops import substring

from hkqra_gis.assessment.context import Context
from hkqra_gis.core.problems import Problems
from hkqra_gis.hillsides.catchments.landslides import gather_inventory
from hkqra_gis.ingest import load_pipeline, read_inputs
from tests.hillsides.made import EAST, NORTH, Site
from tests.support import ROOT, hkqra

# 60 landslides on the plane face, each 10 m wide and 30 m long, and none within 10 m of another.
_CORNERS = np.array([(along, up) for along in range(-400, 400, 40) for up in (45, 110, 175)])
TOPS = _CORNERS + np.random.default_rng(0).integers(-10, 11, (60, 2))
OUTLINES = [shapely.box(x - 5, y - 30, x + 5, y) for x, y in TOPS]
LINES = [shapely.LineString([(x, y), (x, y - 30)]) for x, y in TOPS]


def gathered(pipeline):
    settings, problems = load_pipeline(pipeline), Problems()
    inventory = gather_inventory(Context(settings, read_inputs(settings, problems), problems))
    return inventory, " ".join(each for each in problems.warnings if each.startswith(("crowns", "trails")))


def places(points):
    return np.array(sorted((shapely.get_coordinates(points) - (EAST, NORTH)).round(1).tolist()))


def cells(x, y):
    return [shapely.box(x + east, y - down - 5, x + east + 5, y - down) for east in (-5, 0) for down in range(0, 30, 5)]


SCARS = [shapely.box(x - 5, y - 12, x + 5, y) for x, y in TOPS]
DEPOSITS = [shapely.box(x - 5, y - 30, x + 5, y - 12) for x, y in TOPS]
APART = [shapely.box(x - 5, y - 30, x + 5, y - 18) for x, y in TOPS]
FORMS = {
    "outlines as crowns": ({"crowns": OUTLINES}, ""),
    "outlines as trails": ({"trails": OUTLINES}, ""),
    "outlines as both": ({"crowns": OUTLINES, "trails": OUTLINES}, ""),
    "scars and lines": ({"crowns": SCARS, "trails": LINES}, ""),
    "scars and deposits": ({"crowns": SCARS, "trails": DEPOSITS}, ""),
    "closed lines as trails": ({"trails": shapely.boundary(OUTLINES)}, ""),
    "closed lines as crowns": ({"crowns": shapely.boundary(OUTLINES)}, ""),
    "multipart": ({"crowns": shapely.union(SCARS, APART)}, ""),
    "dissolved outlines": ({"crowns": [shapely.MultiPolygon(OUTLINES)]}, "dissolved"),
    "dissolved lines": ({"trails": [shapely.MultiLineString(LINES)]}, "dissolved"),
    "pixels": ({"crowns": [cell for top in TOPS for cell in cells(*top)]}, "pixels"),
    "source and deposit": ({"crowns": SCARS + DEPOSITS}, "source and deposit"),
    "pieces": ({"trails": [substring(line, at, at + 10) for line in LINES for at in (0, 10, 20)]}, "cut in pieces"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_landslides(tmp_path, form):
    site, (layers, warning) = Site(tmp_path), FORMS[form]
    for name, shapes in layers.items():
        site.add(name, shapes)
    inventory, warnings = gathered(site.pipeline())
    assert warning in warnings and bool(warning) == bool(warnings)
    assert len(inventory.landslides) == len(inventory.trails) == inventory.landslides["landslide_id"].nunique() == 60
    assert inventory.trails["trail_m"].to_numpy() == pytest.approx(30, abs=1)
    assert places(inventory.landslides["geometry"]) == pytest.approx(np.array(sorted(TOPS.tolist())), abs=0.1)
    if form not in ("dissolved lines", "pieces"):
        assert inventory.landslides["width_m"].to_numpy() == pytest.approx(10, abs=0.1)


def test_a_bent_outline_is_followed_and_a_wide_one_stays_wide(tmp_path):
    bent = shapely.LineString([(0, 180), (0, 100), (60, 20)]).buffer(4, cap_style="flat")
    shapes = [bent, shapely.box(200, 100, 240, 110), shapely.box(-200, 50, -190, 90)]
    site = Site(tmp_path, bearing_deg=130).add("crowns", shapes, landslide_id=list("abc"), width_m=[None, None, 33])
    found = gathered(site.pipeline())[0].landslides
    assert found["trail_m"].tolist() == pytest.approx([80 + 100, 10, 40], rel=0.03)
    assert found["width_m"].tolist() == pytest.approx([8, 40, 33], rel=0.03)


def test_a_crown_within_an_outline_takes_its_trail_and_pieces_with_one_id_are_one(tmp_path):
    site = Site(tmp_path).add("crowns", [shapely.Point(0, 150)]).add("trails", [shapely.box(-5, 20, 5, 190)])
    inventory, _ = gathered(site.pipeline())
    assert places(inventory.landslides["geometry"]).tolist() == [[0, 150]]
    assert inventory.landslides["trail_m"].tolist() == pytest.approx([170])
    del site.inputs["trails"]
    site.add("crowns", [SCARS[0], APART[0]], landslide_id=["a", "a"])
    assert gathered(site.pipeline())[0].landslides["trail_m"].tolist() == pytest.approx([30], abs=1)


@pytest.mark.parametrize("across_m", [(0,), (-5, 0, 5)])
def test_points_for_each_pixel_or_step_are_joined(tmp_path, across_m):
    points = [shapely.Point(x + east, y - down) for x, y in TOPS for east in across_m for down in range(0, 35, 5)]
    inventory, warnings = gathered(Site(tmp_path).add("crowns", points).pipeline())
    assert places(inventory.landslides["geometry"]).tolist() == sorted(TOPS.tolist())
    assert "5 m apart" in warnings


def doubtful_forms():
    random = np.random.default_rng(1)
    vertices = [(x + random.normal(0, 0.3), y - down) for x, y in TOPS for down in random.uniform(2, 8, 6).cumsum()]
    thrice = np.tile(TOPS, (3, 1)) + random.normal(0, 1.5, (180, 2))
    pixels = [(x, y - down) for x, y in TOPS for down in range(0, 30, 5)]
    return [
        (shapely.points(vertices), {}, "vertices"),
        (shapely.points(thrice), {}, "several years"),
        (shapely.points(np.tile(TOPS, (2, 1))), {"year": [2000] * 60 + [2005] * 60}, "more than once"),
        (shapely.points(pixels), {"landslide_id": range(360)}, "evenly spaced"),
        (SCARS + OUTLINES, {}, "mapped twice"),
        (SCARS + DEPOSITS, {"landslide_id": range(120)}, "one id"),
        (SCARS + APART, {"part": ["Source area"] * 60 + ["Deposit"] * 60}, "sources and deposits"),
    ]


@pytest.mark.parametrize(("shapes", "columns", "words"), doubtful_forms())
def test_what_cannot_be_repaired_for_sure_is_kept_with_a_warning(tmp_path, shapes, columns, words):
    inventory, warnings = gathered(Site(tmp_path).add("crowns", shapes, **columns).pipeline())
    assert words in warnings and len(inventory.landslides) == len(shapes)


def test_a_run_gives_outlines_the_risk_of_their_crowns_and_trails(tmp_path):
    lines, outlines = (Site(tmp_path / name).houses(home=(-3, 0)) for name in ("lines", "outlines"))
    lines.add("crowns", shapely.points(TOPS), width_m=10.0).add("trails", LINES)
    expected, found = (
        site.run("[runout]\ninventory_years = 40\n[uncertainty]\ndraws = 0")
        for site in (lines, outlines.add("crowns", OUTLINES))
    )
    assert found.catchments["n_recent"].sum() == expected.catchments["n_recent"].sum() > 0
    for model in ("hillsides", "runout"):
        assert found.summary[model]["pll"] == pytest.approx(expected.summary[model]["pll"], rel=0.01)
    assert found.problems["problem"].str.contains("60 records are outlines").any()


def test_outlines_without_a_fall_say_that_their_crown_is_a_guess(tmp_path):
    inventory, warnings = gathered(Site(tmp_path).add("crowns", [shapely.box(0, -200, 60, -195)]).pipeline())
    assert "no fall" in warnings and inventory.trails["trail_m"].tolist() == pytest.approx([60], rel=0.02)


@pytest.mark.parametrize(
    ("name", "role"),
    [("landslides", "crowns"), ("runout_polygons", "trails"), ("landslide_susceptibility", None)],
)
def test_init_knows_outlines(tmp_path, name, role):
    Site(tmp_path).houses(home=(-3, 0)).add(name, OUTLINES)
    hkqra("init", tmp_path, "--out", tmp_path / "draft.toml")
    text = (tmp_path / "draft.toml").read_text(encoding="utf-8")
    assert [each for each in ("crowns", "trails") if f"\n[inputs.{each}]" in text] == [role] * bool(role)


@pytest.mark.parametrize("name", ["lantau_crowns.csv", "crowns_to_2012.csv", "sample"])
def test_sound_inventories_are_left_as_they_are(tmp_path, name):
    if name == "sample":
        inputs = "".join(f"{each} = '{ROOT}/sample_data/{each}.geojson'\n" for each in ("crowns", "trails"))
    elif folder := os.environ.get("HKQRA_DATA"):
        inputs = f"crowns = '{Path(folder, name)}'"
    else:
        pytest.skip("HKQRA_DATA is not set")
    (tmp_path / "p.toml").write_text(f'crs = "EPSG:2326"\n[inputs]\n{inputs}')
    inventory, warnings = gathered(tmp_path / "p.toml")
    assert not warnings
    if name != "sample":
        assert len(inventory.landslides) > 0.99 * len(pd.read_csv(Path(folder, name)))
