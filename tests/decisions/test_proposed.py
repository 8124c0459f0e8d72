"""Proposed sites on synthetic hills: each is checked against a house that is really built there."""

import numpy as np
import pandas as pd
import pytest
import shapely

import hkqra_gis
from tests.hillsides.made import EAST, NORTH, Site, gully, plane, road

QUICK = "[compute]\ncache = false\n[uncertainty]\ndraws = 0\n[runout]\nenabled = false\n"
AT_THE_TOE = shapely.box(-42, -260, 47, -8)


def with_house_at(site, worst, settings=QUICK):
    """The run with a 10 m house centred on a proposed site's worst point."""
    x, y = worst["easting_m"] - EAST, worst["northing_m"] - NORTH
    site.bearing_deg = 0
    house = shapely.box(x - 4.95, y - 4.95, x + 4.95, y + 4.95)
    return site.add("buildings", [house], facility_id=["house"], storeys=1, protected=True).run(settings)


def cut(up, along):
    """A 20 m cut at 45°, between two platforms."""
    return np.clip(up, 0, 20)


@pytest.mark.parametrize(("surface", "bearing_deg"), [(plane, 0), (plane, 25), (gully(0.5), 0), (gully(0.5), 115)])
def test_with_nothing_built_the_risk_is_that_of_a_house_at_the_worst_point(tmp_path, surface, bearing_deg):
    site = Site(tmp_path, surface, bearing_deg).add("proposed_sites", [AT_THE_TOE], site_id=["P"])
    results = site.run(QUICK)
    assert "hillsides" not in results.summary
    worst = results.layers["proposed_sites"].iloc[0]
    built = with_house_at(site, worst)
    assert worst["individual_risk"] == pytest.approx(built.individual_risk["individual_risk"].item(), rel=0.15)
    assert worst["geometry"].contains(shapely.Point(worst["easting_m"], worst["northing_m"]))

    threats = results.proposed_site_threats
    assert threats["individual_risk"].sum() == pytest.approx(worst["individual_risk"])
    assert set(threats["source_id"]) == set(results.proposed_site_catchments["catchment_id"])
    parts = results.proposed_site_parts
    assert parts.area.sum() == pytest.approx(89 * 252)
    assert parts.area[parts["individual_risk"] <= 1e-5].sum() == pytest.approx(worst["within_limit_m2"])
    assert 0 < worst["within_limit_share"] < 1


@pytest.mark.parametrize(("surface", "bearing_deg"), [(plane, 0), (plane, 115), (gully(0.5), 45)])
def test_by_the_runout_model_too_the_risk_is_that_of_a_house_at_the_worst_point(tmp_path, surface, bearing_deg):
    settings = '[uncertainty]\ndraws = 0\n[hillsides]\nmethod = "runout"\n'
    site = Site(tmp_path, surface, bearing_deg).add("proposed_sites", [AT_THE_TOE], site_id=["P"])
    site.add("routes", [road(-400, -50, 50)], facility_class="R5", facility_id="out of reach")
    worst = site.run(settings).layers["proposed_sites"].iloc[0]
    house = with_house_at(site, worst, settings).individual_risk["individual_risk"].item()
    assert worst["individual_risk"] == pytest.approx(house, rel=0.15)


def test_a_slope_with_no_building_at_it_yet_counts(tmp_path):
    site = Site(tmp_path, cut, cell_m=2).add("proposed_sites", [shapely.box(-20, -80, 20, 0)], site_id=["P"])
    site.add("slopes", [shapely.box(-60, 0, 60, 20)], slope_id=["cut"], slope_type="soil_cut", standard="old")
    results = site.run(QUICK)
    worst = results.layers["proposed_sites"].iloc[0]
    house = with_house_at(site, worst).individual_risk.iloc[0]
    assert worst["individual_risk_slopes"] > 1e-5
    assert worst["individual_risk_slopes"] == pytest.approx(house["individual_risk_slopes"], rel=0.15)
    assert worst["individual_risk"] == pytest.approx(house["individual_risk"], rel=0.15)
    assert "cut" in set(results.proposed_site_threats["source_id"])


def test_the_runout_method_judges_proposed_sites_too(tmp_path):
    settings = '[compute]\ncache = false\n[uncertainty]\ndraws = 0\n[hillsides]\nmethod = "runout"\n'
    site = Site(tmp_path, plane).houses(far=(-10, 300)).add("proposed_sites", [AT_THE_TOE], site_id=["P"])
    results = site.run(settings)
    worst = results.layers["proposed_sites"].iloc[0]
    raster = results.rasters["individual_risk"]
    cell = raster.grid.cells_at(np.array([worst["easting_m"]]), np.array([worst["northing_m"]]))
    assert 0 < worst["individual_risk"] == pytest.approx(raster.values.ravel()[cell].item())


def test_not_assessed_is_told_from_zero_and_no_total_changes(tmp_path):
    site = Site(tmp_path, plane).houses(house=(-10, 0))
    before = site.run(QUICK)
    shapes = {
        "safe": shapely.box(0, -420, 40, -380),
        "half off": shapely.box(0, -490, 40, -410),
        "off": shapely.box(0, -600, 40, -560),
        "over the house": AT_THE_TOE,
        "tiny": shapely.box(101, -12, 102, -11),
    }
    site.add("proposed_sites", shapes.values(), site_id=list(shapes))
    after = hkqra_gis.run(site.pipeline(QUICK), tmp_path / "out")
    sites = after.layers["proposed_sites"].set_index("site_id")
    columns = ["individual_risk", "individual_verdict", "within_limit_share", "not_assessed_m2"]
    assert sites.loc["safe", columns].tolist() == [0, "within_limits", 1, 0]
    assert sites.loc["off", columns[:3]].isna().all()
    assert sites.loc["half off", columns[2:]].tolist() == [0.5, 1600]
    assert pd.isna(sites.loc["half off", "individual_verdict"])
    assert sites.loc["tiny", "individual_risk"] > 0
    assert any("half off" in warning for warning in after.summary["warnings"])
    for section in ("hillsides", "individual_risk", "budget"):
        assert after.summary[section] == before.summary[section]
    pd.testing.assert_frame_equal(after.ranked_sites, before.ranked_sites)


def test_level_ground_has_no_risk_and_with_no_dem_the_risk_is_unknown(tmp_path):
    site = Site(tmp_path, lambda up, along: 0.01 * up + 5).add("proposed_sites", [AT_THE_TOE], site_id=["P"])
    assert site.run(QUICK).layers["proposed_sites"]["individual_risk"].tolist() == [0]
    del site.inputs["dem"]
    results = hkqra_gis.run(site.pipeline(QUICK), tmp_path / "out")
    assert results.layers["proposed_sites"]["individual_risk"].isna().all()
    assert "Its risk is unknown" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
