"""Closures below a made hill, beside figures worked on paper."""

import math

import numpy as np
import pandas as pd
import pytest
import shapely
from shapely import ops

from hkqra_gis.access.network import build_network
from hkqra_gis.assessment.facilities import classify_facilities
from hkqra_gis.decisions.storm.roads import cut_off_chances
from tests.access.made import context_of, layer, line, link_at, run_below, town
from tests.hillsides.made import EAST, NORTH, Site, road

VILLAGE = {(400, -400): 70}
STORM = {"rain_mm": 200, "mean_annual_mm": 2000}
"""It brings one year's landslides, by the model below."""
MODEL = """[sources]
per_km2_year = 10
least_gradient_deg = 20
rock = {}
gradient_deg = { at = [0], factor = [1] }
convexity_m = { at = [0], factor = [1] }
prominence_m = { at = [0], factor = [1] }
mean_annual_mm = { at = [0], factor = [1] }
[volumes]
share = [0, 1, 0, 0]
width_m = [7.5, 20, 40, 70]
[travel]
length_m = [40, 40, 40, 40]
level_factor = 1
channel_factor = 1
[storms]
tenfold_rain = 0.1
most_rain = 0.3
one_year_rain = 0.1
"""


def coast(up=-10, half_m=300):
    """From the town, along the foot of the hill, to the village."""
    return line((-320, -280), (-half_m, -280), (-half_m, up), (half_m, up), (half_m, -400), (400, -400))


@pytest.fixture(scope="module")
def below(tmp_path_factory):
    """Run a plane hill on which each km² has 10 landslides of H2 a year, that run 40 m on average."""
    site = Site(tmp_path_factory.mktemp("hill"))
    (site.folder / "even.toml").write_text(MODEL)
    routes = layer([road(-10, -300, 300)], facility_class="R2")

    def run(lines, people=VILLAGE, sections=None, **columns):
        roads = layer(town() + lines, **{name: [None] * 6 + values for name, values in columns.items()})
        settings = {"runout": {"model": site.folder / "even.toml"}, "hillsides": {"recognition": [1, 1, 1, 1]}}
        return run_below(site, roads, people, {"routes": routes}, **settings, storm=STORM, **(sections or {}))

    return run


@pytest.fixture(scope="module")
def sole(below):
    return below([coast()], name=["Coast Road"])


def test_closures_and_isolation_are_as_on_paper(sole):
    # Each metre of toe passes 1e-5 x 40 landslides a year, and the near edge of the road is 6.35 m beyond it.
    strikes = 600 * 1e-5 * 40 * (1 - math.exp(-200 / 40)) * math.exp(-6.35 / 40)
    (row,) = sole.ranked_roads[sole.ranked_roads["name"] == "Coast Road"].to_dict("records")
    # The two legs that lead away from the hill are glanced at their corners.
    assert row["closures_per_year"] == pytest.approx(strikes * 0.79, rel=0.15)
    assert row["blockages_per_year"] == pytest.approx(row["closures_per_year"] * 0.62)
    assert row["isolation_person_days"] == pytest.approx(row["blockages_per_year"] * 3 * 70)
    assert (row["rank"], row["people_isolated"], row["buildings_isolated"]) == (1, 70, 1)
    assert np.isnan(row["detour_m"])


def test_person_days_agree_between_links_roads_and_sites(sole):
    total = sole.summary["access"]["isolation_person_days"]
    for frame in (sole.road_links, sole.ranked_roads, sole.road_closures):
        assert frame["isolation_person_days"].sum() == pytest.approx(total)
    of_sites = sole.catchments["isolation_person_days"].sum()
    assert of_sites + sole.summary["access"]["isolation_from_no_site"] == pytest.approx(total)
    assert of_sites == pytest.approx(total, rel=0.02)
    assert sole.ranked_sites["isolation_person_days"].sum() == pytest.approx(of_sites)
    worst = sole.catchments.nlargest(1, "isolation_person_days").iloc[0]
    assert (worst["road_closed"], worst["people_isolated"]) == ("Coast Road", 70)


def test_cutting_and_reversing_the_road_changes_no_total(below, sole):
    at = [0, 0.3, 0.31, 0.5, 0.62, 1]
    pieces = [ops.substring(coast(), *at[k : k + 2][:: (-1) ** k], normalized=True) for k in (3, 0, 4, 1, 2)]
    cut = below(pieces, name=["Coast Road"] * 5)
    for name in ("closures_per_year", "isolation_person_days"):
        assert cut.summary["access"][name] == pytest.approx(sole.summary["access"][name], rel=1e-4)


@pytest.mark.parametrize("structure", ["bridge", "tunnel"])
def test_debris_passes_a_bridge_or_tunnel_and_the_network_changes_no_pll(below, sole, structure):
    results = below([coast()], structure=[structure])
    assert results.summary["access"]["closures_per_year"] < 1e-3 * sole.summary["access"]["closures_per_year"]
    assert results.summary["runout"]["pll"] == sole.summary["runout"]["pll"]


def test_any_closure_blocks_a_single_lane_for_the_days_that_are_set(below):
    results = below([coast()], lanes=[1], sections={"access": {"blocked_days": [1, 1, 10, 10, 10]}})
    row = results.ranked_roads.iloc[0]
    assert row["isolation_person_days"] == pytest.approx(row["closures_per_year"] * 10 * 70)


def test_a_way_round_leaves_a_detour_and_nobody_cut_off(below):
    results = below([coast(), line((-320, -400), (300, -400))])
    link = link_at(results.road_links, 0, -10)
    assert link["closures_per_year"] > 0.1
    assert (link["people_isolated"], link["isolation_person_days"], link["detour_m"]) == (0, 0, 0)
    assert link_at(results.road_links, 0, -400)["detour_m"] == pytest.approx(120 + 20 + 270 + 600 + 390 - 620)


def test_one_landslide_across_both_carriageways_cuts_the_village_off(below, sole):
    far = line((-300, -280), (-288, -270), (-288, -22), (288, -22), (288, -390), (300, -400))
    dual = below([coast(), far], name=["Coast Road"] * 2)
    near, beyond = (link_at(dual.road_links, 0, up) for up in (-10, -22))
    assert (near["people_isolated"], beyond["people_isolated"]) == (70, 70)
    assert np.isnan(near["detour_m"])
    # It takes debris that runs 12 m farther, and each landslide is one closure of the road.
    one, both = sole.ranked_roads.iloc[0], dual.ranked_roads.iloc[0]
    assert both["isolation_person_days"] == pytest.approx(one["isolation_person_days"] * math.exp(-12 / 40), rel=0.1)
    assert both["closures_per_year"] == pytest.approx(one["closures_per_year"], rel=0.05)
    assert dual.road_links["isolation_person_days"].sum() == pytest.approx(both["isolation_person_days"])


def test_a_storm_of_one_years_landslides_gives_poissons_chances(sole):
    row, (village,) = sole.ranked_roads.iloc[0], sole.storm_communities.to_dict("records")
    assert row["storm_closure_chance"] == pytest.approx(1 - math.exp(-row["closures_per_year"]))
    assert village["storm_cut_off_chance"] == pytest.approx(1 - math.exp(-row["blockages_per_year"]))
    assert (village["population"], village["storm_together_chance"]) == (70, 0)
    assert sole.summary["storm"]["roads"]["people_isolated"] == pytest.approx(70 * village["storm_cut_off_chance"])


def test_a_community_with_three_ways_out_is_cut_off_when_all_close():
    ways = [line((-320, y), (0, y), (200, -340)) for y in (-400, -340, -280)]
    context = context_of(layer([*town(), *ways, line((200, -340), (400, -400))]), VILLAGE)
    network = build_network(context, classify_facilities(context))
    places = shapely.get_coordinates(layer(shapely.points([(-100, -400), (-100, -340), (-100, -280), (300, -370)])))
    stretch = shapely.STRtree(network.stretches["geometry"].to_numpy()).nearest(shapely.points(places))
    chances = np.array([0.5, 0.8, 0.6, 0.1])
    shocks = pd.DataFrame({"stretch": stretch, "crossed": [()] * 4, "expected": -np.log(1 - chances)})
    alone, together = (each[network.residents[:, 0] > 0] for each in cut_off_chances(network, shocks, 2000))
    assert alone == pytest.approx([0.1])
    assert together == pytest.approx([0.9 * 0.5 * 0.8 * 0.6], abs=0.03)  # Three standard errors.


def test_roads_beyond_the_dem_have_no_closures_but_still_lead_somewhere(below):
    results = below(
        [coast(), line((400, -400), (460, -400)), line((460, -400), (900, -400))],
        {(900, -400): 70, (-400, -400): 5},
        name=["A", "A", "B"],
    )
    link = link_at(results.road_links, 700, -400)
    assert np.isnan(link["closures_per_year"]) and link["people_isolated"] == 70
    assert results.ranked_roads["people_isolated"].iloc[0] == 70
    assert any("road_network" in each and "beyond the DEM" in each for each in results.summary["warnings"])


def test_a_cut_slope_closes_the_road_at_its_toe_by_report_177(tmp_path):
    site = Site(tmp_path, lambda up, along: np.clip(up * 2.0, 0, 20))
    slopes = layer([shapely.box(-60, 0, 60, 10)], slope_id="S1", slope_type="soil_cut", standard="old")
    roads = layer([*town(), coast(-3.65)])
    results = run_below(site, roads, VILLAGE, {"slopes": slopes}, runout={"enabled": False})
    slope = results.slopes.iloc[0]
    # At a shadow angle of over 60° every failure reaches the road; 62% of the small close it, and 79% of the larger.
    assert 0.62 < slope["closures_per_year"] / slope["failures_per_year"] < 0.79
    assert slope["people_isolated"] == 70
    assert slope["isolation_person_days"] == pytest.approx(results.ranked_roads["isolation_person_days"].sum())
    assert results.summary["access"]["closures_by_kind"] == {"slope": pytest.approx(slope["closures_per_year"])}


def test_a_slope_far_from_every_road_closes_none(tmp_path):
    site = Site(tmp_path, lambda up, along: np.clip(up * 2.0, 0, 20))
    slopes = layer([shapely.box(260, 0, 380, 10)], slope_id="S1", slope_type="soil_cut", standard="old")
    results = run_below(site, layer(town()), VILLAGE, {"slopes": slopes}, runout={"enabled": False})
    assert results.ranked_roads.empty
    assert results.slopes[["closures_per_year", "isolation_person_days"]].to_numpy().tolist() == [[0, 0]]


def test_an_extent_keeps_the_way_out_that_lies_beyond_it(below, sole):
    part = below([coast()], name=["Coast Road"], sections={"extent": [EAST - 50, NORTH - 50, EAST + 50, NORTH + 50]})
    assert 0 < len(part.catchments) < len(sole.catchments)
    whole = sole.catchments.set_index("catchment_id").loc[part.catchments["catchment_id"]]
    np.testing.assert_allclose(part.catchments["isolation_person_days"], whole["isolation_person_days"], rtol=1e-3)
    assert part.road_links["name"].tolist() == ["Coast Road"]
