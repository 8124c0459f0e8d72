"""The check against the record and the estimate by it, through whole runs on tables."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from click.testing import CliRunner

import hkqra_gis
from hkqra_gis.cli import main
from hkqra_gis.core.errors import InputError
from hkqra_gis.decisions.record.incidents import days_of, kinds_named
from tests.decisions.cases import (
    HOUSE_DEATHS,
    HOUSE_VULNERABILITY,
    PER_STORM,
    PER_YEAR,
    SOUTH_M,
    WEST_M,
    frames,
    on_a_map,
    run,
    write_pipeline,
)
from tests.support import ROOT

# Table C5: HOUSE's vulnerability in zone 4 over that in zone 1 is the chance that debris reaches it.
REACH = HOUSE_VULNERABILITY / [0.12, 0.935, 0.95, 0.95]
GEO_COLUMNS = ["INCID", "CALLDATE", "FAILDATE", "FEATTYPE", "SCALE", "FACAFF", "CONSEC"]


@pytest.fixture
def hillside():
    catchments, exposures = frames()
    return {"catchments": on_a_map(catchments), "exposures": exposures}


def at_the_house(**columns):
    return pd.DataFrame(columns).assign(x=WEST_M + 50, y=SOUTH_M - 10).rename_axis("incident_id").reset_index()


def counts(results, link, column, ground="natural", kind="building", model="report_191"):
    rows = results.record_check.query("link == @link and ground == @ground and facility_kind == @kind")
    return rows[rows["risk_model"] == model].set_index("volume_band")[column].astype(float)


def own_factors(folder, strikes, deaths, log_variance=0.0):
    covariance = [[log_variance] * 8] * 8
    text = f"[report_191]\nlog_covariance = {covariance}\n"
    for link, (building, route) in (("strikes", strikes), ("deaths_per_strike", deaths)):
        text += f"{link}.building = {building}\n{link}.route = {route}\n"
    (folder / "factors.toml").write_text(text, encoding="utf-8")
    return '[record]\nfactors = "factors.toml"'


def test_the_estimate_on_paper_leaves_the_tables_figures_alone(tmp_path):
    catchments, exposures = frames(exposures=[{}, {"facility_id": "road", "facility_class": "R5", "storeys": np.nan}])
    shipped = run(tmp_path, catchments=catchments, exposures=exposures)
    settings = own_factors(tmp_path, ([1, 2, 3, 4], [0.5] * 4), ([0.1] * 4, [0.2] * 4), 0.25)
    own = run(tmp_path, settings, catchments=catchments, exposures=exposures)
    house, road = PER_YEAR @ (HOUSE_DEATHS * [0.1, 0.2, 0.3, 0.4]), 1.03673e-2 * 0.1
    found = own.facilities.set_index("facility_id")["pll_record"].to_dict()
    assert found == pytest.approx({"house": house, "road": road}, rel=1e-4)
    expected = (house + road) * np.exp([0, -0.125 - 1.6449 * 0.5, -0.125 + 1.6449 * 0.5])
    assert [own.summary["record"][key] for key in ("pll", "pll_lower", "pll_upper")] == pytest.approx(
        expected, rel=1e-4
    )
    for name in ("catchments", "facilities"):
        pd.testing.assert_frame_equal(*(each.layers[name].drop(columns="pll_record") for each in (own, shipped)))
    record = shipped.summary["record"]
    assert record["pll_lower"] < record["pll"] == pytest.approx(shipped.catchments["pll_record"].sum())
    assert record["factors"]["incidents"].startswith("incidents_1984_2003.csv")
    assert "record_check" not in shipped.tables


@pytest.mark.parametrize(
    ("text", "message"),
    [("[sources]", "not a file of factors"), ("", "no factors for either"), ("= 1", "not valid TOML")],
)
def test_a_wrong_file_of_factors_is_refused(tmp_path, hillside, text, message):
    (tmp_path / "f.toml").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=message):
        run(tmp_path, '[record]\nfactors = "f.toml"', **hillside)


def test_geos_columns_on_paper(tmp_path, hillside):
    records = [
        ("a", "03/01/1995", "30/12/1994", "Natural Hillside", "20", "Building lot \nRoad", "-"),
        ("b", "14/08/2003", "-", "Natural Hillside", "~560", "Squatters", "2 persons killed"),
        ("c", "14/08/1999", "-", "Soil/Rock Cut", "300", "Footpath; village house", "1 dead, 2 injured"),
        ("d", "14/08/1999", "-", "Natural Hillside", "Minor", "Building", "-"),
        ("e", "14/08/1999", "-", "Natural Hillside", "19", "Building", "1 person injured"),
        ("f", "14/08/1999", "-", "Natural Hillside", "90", "Building access, backyard of house", "-"),
        ("g", "14/08/1999", "-", "Others", "90", "Building", "-"),
        ("far", "14/08/1999", "-", "Natural Hillside", "90", "Building", "-"),
    ]
    incidents = pd.DataFrame(records, columns=GEO_COLUMNS).assign(EASTING=WEST_M + 50, NORTHING=SOUTH_M - 49)
    incidents["CONSEC - DEATHNO"] = ["-", "2", *"------"]
    incidents.loc[7, "NORTHING"] -= 2
    results = run(tmp_path, incidents=incidents, **hillside)
    assert results.summary["record_check"]["years"] == 10
    assert list(counts(results, "strikes", "recorded")) == [1, 1, 0, 0, 1, 1]
    assert counts(results, "strikes", "recorded", kind="route").sum() == 0
    assert list(counts(results, "strikes", "predicted")[:2]) == pytest.approx(10 * (PER_YEAR * REACH)[:2])
    assert list(counts(results, "deaths", "predicted")[:4]) == pytest.approx(10 * PER_YEAR * HOUSE_DEATHS)
    for ground, deaths in (("natural", 2), ("man_made", 1)):
        assert counts(results, "deaths_in_strikes", "recorded", ground)["200_to_2000"] == deaths
        predicted = counts(results, "deaths_in_strikes", "predicted", ground)["200_to_2000"]
        assert predicted == pytest.approx(HOUSE_DEATHS[1] / REACH[1])
    assert "c" not in set(results.incidents["incident_id"])
    assert "g" in set(results.problems["record"])


def test_a_building_that_the_run_lacks_tells_of_deaths_but_is_no_strike():
    ground = {
        name: ROOT / "sample_data" / file for name, file in (("dem", "dem.tif"), ("buildings", "buildings.geojson"))
    }
    on_the_ridge = {"x": 824_800, "y": 803_450, "volume_m3": 500, "deaths": 2}
    incidents = pd.DataFrame([on_the_ridge | {"affected": each, "incident_id": each} for each in ("hut", "road")])
    settings = {"crs": "EPSG:2326", "runout": {"enabled": False}, "uncertainty": {"draws": 0}, "record": {"years": 5}}
    results = hkqra_gis.run(inputs=ground | {"incidents": incidents}, **settings)
    recorded = results.record_check.groupby("link")["recorded"].sum().to_dict()
    assert recorded == {"strikes": 0, "deaths_in_strikes": 2, "deaths": 2}


def test_incidents_of_the_released_form_need_only_their_years(tmp_path, hillside):
    incidents = at_the_house(volume_m3=[50, 60])
    undated = run(tmp_path, incidents=incidents, **hillside)
    assert counts(undated, "strikes", "predicted").isna().all()
    assert undated.summary["record_check"]["refitted"]["report_191"]["pll"] == pytest.approx(PER_YEAR @ HOUSE_DEATHS)
    dated = run(tmp_path, "[record]\nyears = 30", incidents=incidents, **hillside)
    assert counts(dated, "strikes", "recorded_ratio")["20_to_200"] == pytest.approx(2 / (30 * PER_YEAR[0] * REACH[0]))
    assert set(dated.record_check["link"]) == {"strikes"}


def test_codes_for_what_was_affected_are_warned_of(tmp_path, hillside):
    coded = run(tmp_path, incidents=at_the_house(affected=["BLDG", "RD"], volume_m3=50), **hillside)
    assert any("`affected` seldom names" in each for each in coded.summary["warnings"])
    assert kinds_named(pd.Series(["Ｒｏａｄ", "村屋", None], dtype="str")).tolist() == [[0, 1], [1, 0], [0, 0]]


def test_a_stray_date_does_not_lengthen_the_record(tmp_path, hillside):
    days = ["1903-07-01", *np.repeat(["2001-07-01", "2003-07-01"], 50)]
    check = run(tmp_path, incidents=at_the_house(date=days, volume_m3=50), **hillside).summary["record_check"]
    assert (check["years"], check["strikes"]) == (3, 101)


def test_each_storm_on_paper(tmp_path, hillside):
    """Of 2,000 mm a year, 300 mm is scenario B and 500 mm is C. The last storm falls after the record."""
    rain_mm = {"2001-06-05": 300, "2002-08-09": 500, "2008-06-06": 600}
    storms = pd.DataFrame({"storm": list(rain_mm), "rain_24h_mm": rain_mm.values(), "x": WEST_M, "y": SOUTH_M})
    days = ["2001-06-04", "2001-06-05", "2002-08-10", "2002-08-13", "2002-08-14"]
    inputs = hillside | {"incidents": at_the_house(date=days, volume_m3=50, deaths=[0, 0, 3, 0, 1]), "storms": storms}
    results = run(tmp_path, "[storm]\nmean_annual_mm = 2000", **inputs)
    assert not [each for each in results.summary["warnings"] if each.startswith("storm")]
    by_storm = results.record_check.dropna(subset="storm").set_index("link")
    assert list(by_storm["recorded"]) == [1, 2, 0, 3]
    assert list(by_storm["predicted"]) == pytest.approx([*PER_STORM[1:3] @ REACH, *PER_STORM[1:3] @ HOUSE_DEATHS])
    with pytest.raises(InputError, match="mean_annual_rain"):
        run(tmp_path, **inputs)
    with pytest.raises(InputError, match="its first day"):
        run(tmp_path, "[storm]\nmean_annual_mm = 2000", **inputs | {"storms": storms.assign(storm="Typhoon")})


def test_report_177_on_its_worked_example(tmp_path):
    """Appendix I's slope has a PLL of 1.58132e-4. Another number is another slope, however near."""
    slope = {"slope_type": "soil_cut", "standard": "old", "height_m": 20, "face_area_m2": 300, "toe_group": "1b"}
    outline = shapely.box(WEST_M, SOUTH_M, WEST_M + 100, SOUTH_M + 10)
    slopes = gpd.GeoDataFrame(
        [slope | {"slope_id": "6NW-C/C  340", "shadow_angle_deg": 32}], geometry=[outline], crs=2326
    )
    incidents = at_the_house(
        slope_id=["6NW-C/C340", None, "6NW-C/C341", None],
        feature_type=["Soil cut"] * 3 + ["Natural hillside"],
        volume_m3=[20, 51, 30, 30],
        deaths=[0, 1, 0, 0],
    )
    results = run(tmp_path, "[record]\nyears = 50", slopes=slopes, incidents=incidents)
    table = results.record_check.groupby("link")[["predicted", "recorded"]].sum()
    assert table.loc["deaths"].tolist() == pytest.approx([50 * 1.58132e-4, 1], rel=1e-4)
    assert table.at["strikes", "predicted"] == pytest.approx(50 * results.slopes["failures_per_year"].sum())
    assert list(counts(results, "strikes", "recorded", "man_made", "other", "report_177")) == [1, 0, 1, 0]
    assert "record" not in results.summary


def test_calibrate_recovers_known_factors_and_a_run_uses_them(tmp_path):
    """2,000 like houses for 1,000 years, struck half as often as the model says, and a fifth as deadly."""
    names = [f"c{number}" for number in range(2000)]
    catchments, exposures = frames(
        [{"catchment_id": n} for n in names], [{"catchment_id": n, "facility_id": n} for n in names]
    )
    random = np.random.default_rng(0)
    hazard = np.repeat(range(4), random.poisson(0.5 * 1000 * 2000 * PER_YEAR * REACH))
    deaths = random.poisson(0.2 * (HOUSE_DEATHS / REACH)[hazard])
    incidents = at_the_house(volume_m3=np.array([50, 500, 5000, 50_000])[hazard], deaths=deaths)
    inputs = {"catchments": on_a_map(catchments), "exposures": exposures, "incidents": incidents}
    settings = '[uncertainty]\ndraws = 0\n[record]\nreported_share = [1, 1, 1, 1]\nfactors = "fitted.toml"'
    pipeline, out = write_pipeline(tmp_path, settings, **inputs), tmp_path / "fitted.toml"

    def calibrate(*arguments):
        return CliRunner().invoke(main, ["calibrate", str(pipeline), *map(str, arguments)])

    assert "How many years" in calibrate("--out", out).output
    assert "not a file of factors" in calibrate("--out", pipeline).output
    assert calibrate("--out", out, "--years", 1000).exit_code == 0
    results = hkqra_gis.run(pipeline, record={"years": 1000})
    for link, truth in (("strikes", 0.5), ("deaths_in_strikes", 0.2)):
        assert counts(results, link, "record_factor")["200_to_2000"] == pytest.approx(truth, rel=0.25)
        lower, upper = (counts(results, link, f"record_factor_{end}")[:2] for end in ("lower", "upper"))
        assert ((lower < truth) & (truth < upper)).all()
    record = results.summary["record"]
    assert record["pll_lower"] < 0.1 * 2000 * PER_YEAR @ HOUSE_DEATHS < record["pll_upper"]
    assert record["pll"] == pytest.approx(results.summary["record_check"]["refitted"]["report_191"]["pll"], rel=1e-3)


@pytest.mark.parametrize(
    "written",
    [
        ["2003-05-04", "2003-05-24T00:00:00"],
        ["04/05/2003", "24/05/2003 0:00"],
        ["5/4/2003", "5/24/2003"],
        ["4-May-2003", "2003年5月24日"],
    ],
)
def test_days_as_they_are_written(written):
    assert list(days_of(pd.Series(written, dtype="str")).dt.strftime("%Y-%m-%d")) == ["2003-05-04", "2003-05-24"]
