"""Assessment units: the verdict follows the hillside and its people, and not how it is cut."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import hkqra_gis
from hkqra_gis.spec.decisions import VERDICTS
from tests.decisions.cases import SOUTH_M, WEST_M, curve_sums, frames, run, write_pipeline
from tests.hillsides.made import FACE, Site, road
from tests.support import hkqra

NO_DRAWS = "[uncertainty]\ndraws = 0\n"
ROAD = {"facility_id": "road", "facility_class": "R2", "storeys": np.nan, "zone": 4.0}


def strips(toes_m, wests_m=None):
    """Open slopes 10 m deep, so that all are of one size class. Each is above the same road."""
    wests_m = np.cumsum(toes_m) - toes_m if wests_m is None else wests_m
    ids = [{"catchment_id": f"c{number:02}"} for number in range(len(toes_m))]
    sizes = [{"area_m2": 400.0 * toe_m, "toe_length_m": toe_m} for toe_m in toes_m]
    alike = {"catchment_type": "S", "steep_area_m2": 1000.0, "n_recent": np.nan, "n_relict": np.nan}
    rows = [name | size | alike for name, size in zip(ids, sizes, strict=True)]
    catchments, exposures = frames(rows, [name | ROAD for name in ids])
    west_m = WEST_M + np.asarray(wests_m, float)
    boxes = shapely.box(west_m, SOUTH_M, west_m + toes_m, SOUTH_M + 400)
    return gpd.GeoDataFrame(catchments, geometry=boxes, crs=2326), exposures


def judged(folder, catchments, exposures, settings=""):
    return run(folder, NO_DRAWS + settings, catchments=catchments, exposures=exposures)


@pytest.fixture(scope="module")
def ratio_of_500_m(tmp_path_factory):
    return judged(tmp_path_factory.mktemp("whole"), *strips([500.0])).catchments["fn_limit_ratio"].iloc[0]


@pytest.mark.parametrize("toes_m", [[100.0] * 5, [50.0] * 23, [300.0] * 4, [100.0] * 6, [1200.0], [170.0] * 7])
def test_a_uniform_hillside_has_one_verdict_however_it_is_cut(tmp_path, ratio_of_500_m, toes_m):
    # The line is put just under the curve of 500 m, which any shorter length would pass.
    line = f"[criteria]\nunacceptable_frequency = {1e-3 * ratio_of_500_m / 1.05}\nacceptable_frequency = 1e-9"
    results = judged(tmp_path, *strips(toes_m), line)
    assert results.catchments["fn_limit_ratio"].tolist() == pytest.approx([1.05] * len(toes_m))
    assert set(results.catchments["verdict"]) == {"unacceptable"}
    units = results.assessment_units
    assert units["toe_length_m"].between(500, max(750, *toes_m)).all()
    assert units.area.tolist() == pytest.approx((400 * units["toe_length_m"]).tolist())


def test_a_limit_does_not_fall_between_two_blocks_that_fail_together(tmp_path):
    catchments, exposures = strips([100.0] * 12)
    # Lengths of 500 m from either end would part c04 from c07.
    blocks = [
        {"catchment_id": name, "facility_id": name, "facility_class": "B3", "storeys": 8} for name in ("c04", "c07")
    ]
    exposures = pd.concat([exposures.assign(zone=5), frames(exposures=blocks)[1].assign(zone=2)])
    out = tmp_path / "out"
    results = hkqra_gis.run(write_pipeline(tmp_path, NO_DRAWS, catchments=catchments, exposures=exposures), out=out)
    found = results.catchments.set_index("catchment_id")
    assert found.loc[["c04", "c07"], "unit_id"].tolist() == ["U-c04"] * 2
    assert found.loc[["c04", "c07"], "unit_share"].tolist() == pytest.approx([0.5, 0.5], abs=0.02)
    units = results.assessment_units.set_index("unit_id")
    assert units.loc["U-c04", "toe_length_m"] == 500
    assert found.groupby("unit_id")["pll"].sum().to_dict() == pytest.approx(units["pll"].to_dict())
    assert curve_sums(results.fn_assessment_units, "unit_id").to_dict() == pytest.approx(units["pll"].to_dict())
    assert found["verdict"].tolist() == units["verdict"][found["unit_id"]].tolist()
    for name in ("c07", "U-c04"):
        explained = hkqra("explain", out, name).output
        assert "Assessment unit U-c04" in explained
        assert f"{units.loc['U-c04', 'fn_limit_ratio']:.6g}" in explained
        assert "Screened as: unacceptable" in explained

    shuffled = judged(tmp_path / "shuffled", catchments[::-1], exposures[::-1])
    assert shuffled.catchments["unit_id"].tolist() == results.catchments["unit_id"].tolist()


def test_hillsides_far_apart_are_not_one_unit_for_sharing_a_road(tmp_path):
    units = judged(tmp_path, *strips([100.0] * 3, [0, 100, 2000])).assessment_units
    assert units["catchment_count"].tolist() == [2, 1]


def test_a_plain_table_is_grouped_by_the_facilities_that_it_shares(tmp_path):
    catchments, exposures = strips([100.0] * 8)
    exposures["facility_id"] = ["road"] * 5 + ["lane", "lane", "ruin"]
    exposures["occupied"] = [True] * 7 + [False]
    results = judged(tmp_path, pd.DataFrame(catchments).drop(columns="geometry"), exposures)
    units = results.assessment_units
    assert units[["unit_id", "catchment_count"]].to_numpy().tolist() == [["U-c00", 5], ["U-c05", 2], ["U-c07", 1]]
    assert results.problems["problem"].str.contains("has no outline").sum() == 7


def test_the_two_sides_of_a_ridge_are_two_units(tmp_path):
    site = Site(tmp_path, lambda up, along: FACE * np.maximum(100 - np.abs(up), 0))
    boxes = [shapely.box(x, y, x + 12, y + 12) for x in (-150, 150) for y in (-122, 110)]
    results = site.add("buildings", boxes, facility_id=["s1", "n1", "s2", "n2"], storeys=3).run(NO_DRAWS)
    below = results.exposures.merge(results.catchments[["catchment_id", "unit_id"]])
    assert sorted(map(sorted, below.groupby("unit_id")["facility_id"].unique())) == [["n1", "n2"], ["s1", "s2"]]


def random_hillside(folder, seed):
    random = np.random.default_rng(seed)
    depth_m, fall = random.uniform(120, 300), np.tan(np.radians(random.uniform(26, 38)))
    swell_m, wave_m = random.uniform(0, 3), random.uniform(40, 90)

    def surface(up, along):
        return fall * np.clip(up + swell_m * np.sin(along / wave_m), 0, depth_m) - 0.1 * np.maximum(up - depth_m, 0)

    site = Site(folder, surface, bearing_deg=90 * random.integers(4) + random.uniform(-8, 8))
    alongs_m = random.choice(np.arange(-340, 340, 30), random.integers(1, 14), replace=False)
    ups_m = -random.uniform(5, 45, len(alongs_m))
    storeys = random.choice([1, 3, 3, 8], len(alongs_m))
    site.add("buildings", shapely.box(alongs_m, ups_m - 12, alongs_m + 14, ups_m), storeys=storeys)
    return site.add("routes", [road(-random.uniform(50, 70))], facility_class=["R4"]) if seed % 2 else site


@pytest.mark.parametrize("seed", [*range(6), 11, 12])
def test_the_worst_verdict_does_not_depend_on_how_open_slopes_are_cut(tmp_path, seed):
    site = random_hillside(tmp_path, seed)
    alone = f"{NO_DRAWS}[runout]\nenabled = false\n"
    runs = [site.run(f"{alone}[terrain]\nopen_toe_m = {toe_m}").catchments for toe_m in (50, 100, 200)]
    assert len(runs[0]) > len(runs[2]) or len(runs[0]) < 3
    ratios = np.array([catchments["fn_limit_ratio"].max() for catchments in runs])
    worst = {max(catchments["verdict"], key=VERDICTS.index) for catchments in runs}
    assert len(worst) == 1 or (np.abs(ratios[:, None] / [1, 0.01] - 1) <= 0.15).any()
    # The same holds wherever the lines are put.
    assert ratios.max() / ratios.min() <= 1.15 / 0.85
