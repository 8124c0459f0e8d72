"""No assumption reads as a fact, and a site's next step follows from its verdict and its place in the programme."""

import re

import numpy as np
import pandas as pd
import pyogrio
import pytest
import rasterio.mask
import shapely

from hkqra_gis.ingest.result_folder import ResultFolder
from hkqra_gis.publish import sections
from hkqra_gis.publish.judgements import Basis, judge_one, said
from hkqra_gis.publish.site_facts import has_assumed_class, with_facts
from hkqra_gis.publish.terminal import print_summary
from hkqra_gis.results import Results
from hkqra_gis.tools.sheet.records import Records
from tests.publish import runs
from tests.support import hkqra

SETTINGS = {"hillsides": {}, "criteria": {"individual_existing": 1e-4}, "budget": {"catchment_cost_hkd": 5e6}}
BASIS = Basis({"inputs": {}, "settings": SETTINGS, "yearly_programme": {}}, ())
SITE = {"pll": 0.001, "rank": 40, "priority": 300, "verdict": "unacceptable", "cost_used_hkd": 5e6, "icaf_hkd": 9e7}


def words_of(topic, layer="catchments", **site):
    return " ".join(said(judge_one(layer, SITE | site, BASIS), topic))


@pytest.mark.parametrize(
    ("site", "wanted", "unwanted"),
    [
        ({}, ["hazard study", "whatever the cost", "priority 300", "consider adding"], ["no action"]),
        ({"year": 2031, "checks": "large_valley=9"}, ["due in 2031", "What to check first"], ["no year"]),
        ({"verdict": "alarp"}, ["ALARP", "waits its turn"], ["whatever the cost"]),
        ({"verdict": "broadly_acceptable"}, ["no action"], ["study"]),
        ({"verdict": "broadly_acceptable", "resident_risk": 2e-4}, ["1 in 10,000", "hazard study"], ["no action"]),
        ({"verdict": "broadly_acceptable", "year": 2, "chosen_for": "sole_access"}, ["cut off", "year 2"], ["no act"]),
        ({"programme_status": "studying", "year": 1}, ["Finish the study"], ["Ask a"]),
        ({"programme_status": "works_built"}, ["maintained"], ["Ask a", "must be reduced", "no year"]),
        ({"programme_status": "no_works_needed"}, ["no works needed"], ["Ask a", "must be reduced"]),
        ({"programme_status": "works_built", "returned": "higher_risk"}, ["hazard study"], ["maintained"]),
        ({"unit_share": 0.002, "unit_lead_rank": 7}, ["only <1%", "with C7", "unit’s risk must"], ["Ask a"]),
        ({"unit_share": 0.002, "unit_lead_rank": 7, "year": 3}, ["hazard study", "year 3"], ["not on its own"]),
        ({"pll": None}, ["Supply what is missing"], ["Ask a", "no action"]),
    ],
)
def test_the_next_step_agrees_with_the_verdict_and_the_programme(site, wanted, unwanted):
    step = words_of("next_step", **site)
    assert [each for each in wanted if each not in step] == [each for each in unwanted if each in step] == []


@pytest.mark.parametrize("layer", ["catchments", "slopes"])
def test_cost_never_excuses_a_risk_over_the_limit(layer):
    for site in ({}, {"verdict": "alarp", "resident_risk": 1e-3}):
        works = words_of("works", layer, justified=False, **site)
        assert "must still be reduced" in works
        assert "does not justify" not in works
    assert "cost alone does not justify" in words_of("works", layer, justified=False, verdict="alarp")
    assert words_of("works", layer, justified=True, programme_status="works_built") == ""


@pytest.mark.parametrize(
    ("site", "is_assumed", "is_flat"),
    [
        ({}, True, True),
        ({"works_source": "barrier_option", "cost_used_hkd": 3e6}, True, False),
        ({"works_source": "barrier_option"}, True, True),
        ({"works_cost_hkd": 5e6}, False, False),
    ],
)
def test_a_price_that_nobody_supplied_is_marked(site, is_assumed, is_flat):
    works = words_of("works", justified=True, **site)
    assert ("an assumed HK$" in works, "if that price holds" in works) == (is_assumed, is_assumed)
    assert ("not an estimate for this site" in works) == is_flat


@pytest.mark.parametrize(
    ("report_191", "runout", "agreement", "check"),
    [
        (0.0095, 0.0001, "a factor of 95,", "95-fold"),
        (1e-6, 0.0012, "a factor of 1,200,", "1,200-fold"),
        (0.001, 0, "the other none", "One model finds no risk"),
    ],
)
def test_a_disagreement_is_given_at_its_size(report_191, runout, agreement, check):
    site = {"pll_report_191": report_191, "pll_runout": runout, "difference": "less_arrives"}
    assert agreement in words_of("agreement", **site)
    assert check in words_of("check_first", checks="models_disagree=4", **site)


@pytest.mark.parametrize(
    ("site", "ages", "wanted"),
    [
        ({"easting_m": 900}, ["recent", "relict"], "has no landslide here"),
        ({"easting_m": 9000}, ["recent", "relict"], "may not reach"),
        ({"easting_m": 900}, [], "may not reach"),
        ({"easting_m": 9000, "supplied": "n_recent"}, ["recent"], "has no landslide here"),
        ({"n_recent": None, "n_relict": None}, None, "no inventory covers it"),
        ({"n_recent": 2}, ["recent", "relict"], "2 recent, 0 older"),
        ({"n_recent": 2}, ["recent", "recent"], "2, taken as recent"),
    ],
)
def test_no_landslide_is_a_finding_only_where_the_inventory_reaches(site, ages, wanted):
    layers = {} if ages is None else {"landslides": pd.DataFrame({"age": ages, "geometry": shapely.Point(0, 0)})}
    site = {"catchment_id": "A", "easting_m": 0, "northing_m": 0, "n_recent": 0, "n_relict": 0, "supplied": ""} | site
    (site,) = with_facts("catchments", pd.DataFrame([site]), lambda name: layers.get(name, pd.DataFrame())).to_dict(
        "records"
    )
    _, landslides = said(judge_one("catchments", site, BASIS), "ground")
    assert wanted in landslides


def test_the_territorys_inventory_is_said_to_reach_lantau_alone(territory_folder):
    records = Records(ResultFolder(territory_folder))
    sites = records.layer("catchments").sort_values("rank")
    # Lantau ends well to the west of this.
    for site_id in sites["catchment_id"][sites["easting_m"] > 826_000].head(5):
        assert "may not reach" in said(records.site("catchments", site_id), "ground")[1]
    explained = hkqra("explain", territory_folder, site_id).output
    assert re.search(r"n_recent +0 +assumed: the inventory may not reach it", explained)
    assert (
        "taken as recent" in records.site("catchments", sites["catchment_id"][sites["n_recent"] > 0].iloc[0])["ground"]
    )


def test_a_class_or_standard_that_no_record_gave_is_marked():
    rows = [("B1", None, ""), ("B1", 5, "height_m"), ("B3", 20, "height_m"), ("B1", 5, "storeys,height_m")]
    rows += [("B6", None, "facility_class"), ("R3", None, "facility_class")]
    facilities = pd.DataFrame(rows, columns=["facility_class", "height_m", "supplied"])
    converted = {"settings": {"inputs": {"routes": {"values": {"facility_class": {"secondary": "R3"}}}}}}
    filled = pd.DataFrame({"height_m": [5] * 100 + [20] * 30})
    assert has_assumed_class(facilities, filled, converted).tolist() == [True, True, False, False, False, True]
    assert has_assumed_class(facilities, facilities, BASIS.summary).tolist() == [True] + [False] * 5
    assert "Standard, assumed: Old" in words_of("ground", "slopes", standard="old", supplied="height_m")
    assert "Standard: Old" in words_of("ground", "slopes", standard="old", supplied="standard,height_m")


@pytest.mark.parametrize("fixture", ["demo_folder", "territory_folder"])
def test_each_section_has_its_facility_on_the_ground_and_its_hill_from_the_top(request, fixture):
    path = request.getfixturevalue(fixture) / "risk.gpkg"
    sites = pyogrio.read_dataframe(path, layer="catchments", where="rank <= 100").set_index("catchment_id")
    among = f"catchment_id IN {tuple(sites.index)}"
    exposures = pyogrio.read_dataframe(path, layer="exposures", where=among)
    lines = pyogrio.read_dataframe(path, layer="flow_paths", where=among).set_index("catchment_id")["geometry"]
    paths, hills = lines[exposures["catchment_id"]].to_numpy(), sites.loc[exposures["catchment_id"]]
    placed = sections.sight_lines(pd.DataFrame(exposures), paths, hills).to_dict("records")
    assert {each["is_off_path"] for each in placed} == {True, False}
    for each, profile, top_m in zip(placed, sections.ground_profiles(paths), hills["highest_elevation_m"], strict=True):
        distance_m, height_m = np.concatenate(sections.ground_of(each, list(profile.coords))).T
        foot_m = each["ground_elevation_m"]
        assert (np.diff(distance_m) >= 0).all()
        assert np.interp(each["top_distance_m"], distance_m, height_m) == pytest.approx(foot_m)
        assert height_m[0] - foot_m >= 0.9 * (top_m - foot_m) - 0.5


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning:rasterio")
def test_a_hills_top_is_the_dems_highest_cell_in_it(territory_folder, real_data):
    sites = pyogrio.read_dataframe(territory_folder / "risk.gpkg", layer="catchments", where="rank <= 40")
    with rasterio.open(real_data / "dtm_5m.tif") as dem:
        highest_m = [rasterio.mask.mask(dem, [each], crop=True, filled=False)[0].max() for each in sites["geometry"]]
    assert sites["highest_elevation_m"].tolist() == pytest.approx(highest_m, abs=1)


def test_a_house_on_a_valleys_side_is_not_drawn_on_the_main_path():
    path = shapely.LineString([(0, 200, 450), (0, 0, 330)])
    house = {
        "geometry": shapely.Point(150, 90),
        "top_distance_m": 80,
        "top_elevation_m": 410,
        "ground_elevation_m": 350,
    }
    hill = pd.DataFrame([{"highest_elevation_m": 950, "gradient_deg": 45}])
    (placed,) = sections.sight_lines(pd.DataFrame([house]), np.array([path]), hill).to_dict("records")
    assert sections.ground_of(placed, [(0, 450), (200, 330)]) == ([(-540, 950), (0, 410), (80, 350)], [(80, 350)])


def test_explain_gives_the_roads_that_a_site_closes(demo_folder):
    site = next(row for row in runs.csv_rows(demo_folder, "ranked_catchments") if row["road_closed"])
    explained = hkqra("explain", demo_folder, site["catchment_id"]).output
    assert f"Worst: {site['road_closed']}." in explained
    years = float(format(1 / float(site["closures_per_year"]), ".2g"))
    assert f"once in {years:,.0f} years" in explained


def test_the_terminal_counts_units_catchments_and_slopes_apart(demo_folder, tmp_path, capsys):
    results = Results(layers={}, tables={"problems": pd.DataFrame()}, rasters={}, summary=runs.summary(demo_folder))
    print_summary(results, tmp_path)
    catchments, slopes = (
        [row for row in runs.csv_rows(demo_folder, name) if row["verdict"] == "unacceptable"]
        for name in ("ranked_catchments", "ranked_slopes")
    )
    units = {row["unit_id"] for row in catchments}
    counted = f"{len(units)} assessment units, made up of {len(catchments)} catchments; and {len(slopes)} slope"
    assert counted in capsys.readouterr().out
