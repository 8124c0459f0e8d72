"""Structures that hold nobody (Report 191, section 4.3)."""

import geopandas as gpd
import pytest
import shapely

import hkqra_gis
from tests.decisions.cases import HOUSE_DEATHS, PER_YEAR, frames, run, write_pipeline
from tests.slopes.cases import Site, house, profile, slope
from tests.support import hkqra

CUT = profile((0, 30), (15, 12))


def test_a_derelict_house_is_kept_with_no_risk_until_an_officer_says_otherwise(tmp_path):
    catchments, exposures = frames(exposures=[{"occupied": None}, {"facility_id": "ruin", "occupied": "no"}])
    out = tmp_path / "out"
    results = hkqra_gis.run(write_pipeline(tmp_path, catchments=catchments, exposures=exposures), out=out)
    facilities = results.facilities.set_index("facility_id")
    assert facilities["pll"].to_dict() == pytest.approx({"house": PER_YEAR @ HOUSE_DEATHS, "ruin": 0})
    assert facilities["occupied"].to_dict() == {"house": True, "ruin": False}
    assert results.individual_risk["facility_id"].tolist() == ["house"]
    assert results.fn_curve["frequency"].sum() == pytest.approx(PER_YEAR @ HOUSE_DEATHS)
    assert "1 of 2 buildings are not occupied" in results.problems["problem"].tolist()
    explained = hkqra("explain", out, "ruin").output
    assert "as it is not occupied" in explained
    assert "This agrees with risk.gpkg" in explained

    reviewed = run(tmp_path / "again", catchments=catchments, exposures=results.exposures.assign(occupied=True))
    assert reviewed.summary["hillsides"]["pll"] == pytest.approx(2 * PER_YEAR @ HOUSE_DEATHS)
    assert "corrected since the last run: occupied" in reviewed.problems["problem"].tolist()


def test_an_empty_structure_is_no_slopes_facility(tmp_path):
    site = Site(tmp_path, CUT).add("slopes", slope(shapely.box(0, -30, 15, 30)))
    ruins = house("ruin", 16, occupied=False), house("ruin above", -14, occupied=False)
    row = site.add("buildings", *ruins, house("home", 28, 10, occupied=True)).run().results.slopes.iloc[0]
    assert row[["toe_facility_id", "crest_group"]].tolist() == ["home", "none"]


@pytest.mark.parametrize(
    "types", [("Tower", "Open-sided Structure", "Temporary Structure", "Open-sided Structure"), ("T", "OS", "TS", "OS")]
)
def test_the_lands_departments_types_tell_who_is_there_unless_the_officer_does(tmp_path, types):
    # The first canopy stands over the tower, and is the taller.
    shapes = [shapely.box(820_000 + x, 820_000, 820_010 + x, 820_010) for x in (0, 0, 40, 80)]
    columns = {"BuildingID": [1, 2, 3, 4], "BuildingBlockType": types, "Storeys": [2, 3, 1, 1]}
    buildings = gpd.GeoDataFrame(columns | {"occupied": [None, None, None, "yes"]}, geometry=shapes, crs=2326)
    catchments, exposures = frames(exposures=[{"facility_id": name} for name in "1234"])
    exposures = exposures[["catchment_id", "facility_id", "zone"]]
    found = run(tmp_path, catchments=catchments, exposures=exposures, buildings=buildings).exposures
    assert found["occupied"].tolist() == [True, False, True, True]
    assert found["protected"].tolist() == [True, False, False, False]
    assert (found["pll"] > 0).tolist() == [True, False, True, True]


def test_a_reviewed_slope_seeks_its_facility_again_when_that_is_vacated(tmp_path):
    site = Site(tmp_path, CUT).add("slopes", slope(shapely.box(0, -30, 15, 30)))
    first = site.add("buildings", house("near", 17), house("far", 28, 10)).run().results.slopes
    assert first["toe_facility_id"].tolist() == ["near"]
    first.to_file(tmp_path / "reviewed.gpkg")
    site.inputs["slopes"] = "reviewed.gpkg"
    again = site.add("buildings", house("near", 17, occupied=False), house("far", 28, 10, occupied=True)).run().slopes
    assert again.layer["toe_facility_id"].tolist() == again.threats["facility_id"].tolist() == ["far"]
    assert again.layer["pll"].iloc[0] < first["pll"].iloc[0]
