"""Residents, and the people below the sites. All the buildings are synthetic."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import hkqra_gis
from hkqra_gis.core.errors import InputError
from tests.decisions.cases import SOUTH_M, WEST_M, frames, on_a_map, write_pipeline


def box(x_m, width_m, depth_m, y_m=-200):
    return shapely.box(WEST_M + x_m, SOUTH_M + y_m, WEST_M + x_m + width_m, SOUTH_M + y_m + depth_m)


def layer(rows):
    return gpd.GeoDataFrame(rows, crs=2326)


def building(name, shape, **fields):
    return {"facility_id": name, "geometry": shape, **fields}


def below(*pairs):
    """Catchments a and b, 1 km apart, above buildings given as (catchment, building, zone)."""
    catchments = on_a_map(frames([{"catchment_id": name} for name in "ab"])[0])
    return {"catchments": catchments, "exposures": pd.DataFrame(pairs, columns=["catchment_id", "facility_id", "zone"])}


def run(buildings, pairs=None, source=None, **sections):
    buildings = layer(buildings)
    pairs = pairs or [("a", name, 4) for name in buildings["facility_id"]]
    inputs = below(*pairs) | {"buildings": {"path": buildings, **(source or {})}} | sections.pop("inputs", {})
    return hkqra_gis.run(inputs=inputs, uncertainty={"draws": 0}, **sections)


def residents(results):
    return results.facilities.set_index("facility_id")["population"].to_dict()


VILLAGE = [
    building("house", box(0, 10, 7.6), storeys=3),  # 228 m² of floor
    building("block", box(900, 20, 20), storeys=10, population=120),
    building("shed", box(100, 100, 50), storeys=1),  # Only 2,000 m² counts.
    building("ruin", box(300, 10, 10), storeys=2, occupied=False, population=4),
]
PAIRS = [("a", "house", 1), ("a", "block", 8), ("b", "block", 8), ("a", "ruin", 1), ("b", "shed", 8)]


@pytest.fixture(scope="module")
def village():
    halves = [box(-100, 600, 1000, -500), box(500, 1000, 1000, -500)]
    return run(VILLAGE, PAIRS, inputs={"districts": layer({"district": ["West", "East"], "geometry": halves})})


def test_residents_are_supplied_or_estimated_and_marked(village):
    assert residents(village) == {"house": 6, "block": 120, "shed": 52.6, "ruin": 0}
    marked = village.facilities.query("population_estimated")["facility_id"]
    assert set(marked) == {"house", "shed"}
    assert "ruin" in set(village.problems.query("action == 'population taken as 0'")["record"])


def test_a_building_counts_for_each_site_but_once_in_a_total(village):
    columns = ["people_below", "people_below_estimated"]
    sites = village.ranked_sites.set_index("site_id")[columns].T.to_dict("list")
    assert sites == {"a": [126, 6], "b": [172.6, 52.6]}
    # The shed stands in the west, below a catchment in the east.
    districts = village.district_totals.set_index("district")[columns].T.to_dict("list")
    assert districts == {"West": [58.6, 58.6], "East": [120, 0]}
    assert (village.summary["people"]["below"], village.summary["people"]["below_estimated"]) == (178.6, 58.6)


def test_people_above_the_limit_are_those_of_the_buildings_above_it(village):
    risks = village.tables["individual_risk"].set_index("facility_id")["individual_risk"]
    assert list(risks.index[risks > 1e-4]) == ["house"]
    people = village.summary["people"]
    assert (people["above_existing_limit"], people["above_existing_limit_estimated"]) == (6, 6)


def test_population_changes_no_pll(village):
    crowded = run([each | {"population": 900} for each in VILLAGE], PAIRS, facilities={"floor_per_resident_m2": 5})
    assert crowded.exposures["pll"].equals(village.exposures["pll"])


def test_a_podium_adds_no_floors_and_a_cut_no_people():
    tower = building("tower", box(10, 19, 20, -190), storeys=20)
    podium = building("podium", box(0, 40, 40), storeys=2)
    assert residents(run([tower, podium], [("a", "tower", 4)])) == {"tower": 200}
    counted = [tower | {"population": 300}, podium | {"population": 10}]
    assert residents(run(counted, [("a", "tower", 4)])) == {"tower": 310}
    for counts in ((9, 9), (4, 5)):
        pieces = [
            building("house", box(x_m, 5, 10), storeys=2, population=n) for x_m, n in zip((0, 5), counts, strict=True)
        ]
        assert residents(run(pieces, [("a", "house", 4)])) == {"house": 9}


def test_the_parts_of_a_dissolved_estate_share_its_people():
    estate = building("e", shapely.union(box(0, 30, 10), box(400, 10, 10)), storeys=2, population=40)
    assert residents(run([estate], [("a", "e", 4), ("a", "e~2", 4)])) == {"e": 30, "e~2": 10}


@pytest.mark.parametrize("other", ["elderly", -1, 620_000])
def test_a_column_that_holds_something_else_is_left_unread_unless_it_is_named(other):
    buildings = [VILLAGE[0] | {"population": other}]
    results = run(buildings)
    assert residents(results) == {"house": 6}
    assert any("`population` has" in warning and "not read" in warning for warning in results.summary["warnings"])
    with pytest.raises(InputError, match="`population` has"):
        run(buildings, source={"fields": {"population": "population"}})


def test_an_implausible_population_is_used_with_a_warning():
    results = run([VILLAGE[0] | {"population": 25_000}])
    assert residents(results) == {"house": 25_000}
    assert any("above the 10,000 people that is plausible" in warning for warning in results.summary["warnings"])


def test_people_who_cannot_be_counted_are_blank_and_not_zero():
    inputs = below(("a", "house", 4), ("b", "hut", 4), ("a", "road", 4))
    inputs["exposures"]["facility_class"] = ["B1", "B1", "R2"]
    assert "people_below" not in hkqra_gis.run(inputs=inputs).ranked_sites
    results = run(VILLAGE[:1], inputs=inputs)
    people = results.ranked_sites.set_index("site_id")["people_below"]
    assert people["a"] == 6
    assert np.isnan(people["b"])
    assert results.summary["people"]["buildings_not_counted"] == 1


def test_a_reviewer_corrects_a_population_and_an_estimate_follows_the_storeys(tmp_path):
    inputs = below(*PAIRS) | {"buildings": layer(VILLAGE)}
    hkqra_gis.run(pipeline := write_pipeline(tmp_path, **inputs), tmp_path / "out")
    copy = tmp_path / "out" / "risk.gpkg"
    facilities = gpd.read_file(copy, layer="facilities").set_index("facility_id")
    facilities.loc["shed", "population"] = 2
    facilities.loc["house", "storeys"] = 2
    facilities.reset_index().to_file(copy, layer="facilities")
    # As corrections, and as the input itself.
    for given in ({"corrections": copy}, {"buildings": {"path": copy, "layer": "facilities"}}):
        results = hkqra_gis.run(pipeline, inputs=given)
        assert residents(results) == {"house": 4, "block": 120, "shed": 2, "ruin": 0}
        assert results.summary["people"]["below_estimated"] == 4
