import sqlite3
from contextlib import closing

import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely

import hkqra_gis
from hkqra_gis.spec.field import Field, InputSpec
from hkqra_gis.spec.result_format import ALWAYS_CARRIED, REVIEWED, SLOT_DIGITS
from tests.hillsides.made import Site, gully, road


@pytest.fixture
def site(tmp_path):
    site = Site(tmp_path, gully(0.5), 20).houses(mouth=(-25, 0), aside=(-25, 150))
    site.add("routes", [road(-8)], facility_class="R3", facility_id="road")
    site.add("crowns", [shapely.Point(0, 60), shapely.Point(150, 180)], landslide_id=["near", "far"])
    site.before = hkqra_gis.run(site.pipeline(), tmp_path / "first")
    site.channel = site.before.catchments.query("catchment_type == 'C'")["catchment_id"].item()
    (tmp_path / "copy.gpkg").write_bytes((tmp_path / "first" / "risk.gpkg").read_bytes())
    return site


def correct(site, statement, *inputs):
    """Edit the copy as QGIS does, in place, and run with it."""
    with closing(sqlite3.connect(site.folder / "copy.gpkg")) as database, database:
        for name in ("IsEmpty", "MinX", "MaxX", "MinY", "MaxY"):
            database.create_function(f"ST_{name}", 1, lambda geometry: 0)
        assert database.execute(statement).rowcount
    site.inputs |= dict.fromkeys(inputs, "copy.gpkg")
    return site.run()


def pll_of(results):
    return results.catchments.set_index("catchment_id")["pll"].sort_index()


@pytest.mark.parametrize("has_terrain", [True, False])
def test_a_corrected_type_is_kept_and_marked_and_nothing_else_moves(site, has_terrain):
    if not has_terrain:
        site.inputs.clear()
    after = correct(
        site, "UPDATE catchments SET catchment_type = 'T' WHERE catchment_type = 'C'", "catchments", "exposures"
    )
    changed = after.catchments[after.catchments["supplied"] != ""]
    assert changed[["catchment_id", "catchment_type", "supplied"]].to_numpy().tolist() == [
        [site.channel, "T", "catchment_type"]
    ]
    assert pll_of(after)[site.channel] < pll_of(site.before)[site.channel]
    pd.testing.assert_series_equal(pll_of(after).drop(site.channel), pll_of(site.before).drop(site.channel))
    assert after.summary["hillsides"]["historical_catchments"] == 1


@pytest.mark.parametrize(("kind", "analyses"), [("T", 1), ("S", 2)])
def test_the_catchments_alone_keep_their_exposures_and_the_cached_terrain(site, kind, analyses):
    after = correct(site, f"UPDATE catchments SET catchment_type = '{kind}' WHERE catchment_type = 'C'", "catchments")
    pd.testing.assert_series_equal(pll_of(after).drop(site.channel), pll_of(site.before).drop(site.channel))
    assert 0 < pll_of(after)[site.channel] < pll_of(site.before)[site.channel]
    assert (after.summary["compute"]["tiles"], after.summary["compute"]["tiles_from_cache"]) >= (analyses, 1)
    assert len(after.flow_paths) == len(site.before.flow_paths)
    assert after.landslides["credible_path"].tolist() == site.before.landslides["credible_path"].tolist()


def test_a_corrected_zone_lasts_through_a_second_round(site):
    correct(site, "UPDATE exposures SET zone = 1 WHERE facility_id = 'aside'", "exposures")
    hkqra_gis.run(site.pipeline(), site.folder / "second")
    site.inputs["exposures"] = "second/risk.gpkg"
    exposures = site.run().exposures
    assert exposures["supplied"].str.contains("zone").tolist() == (exposures["facility_id"] == "aside").tolist()
    assert set(exposures.query("facility_id == 'aside'")["zone"]) == {1}


def test_corrected_storeys_reclass_the_building_in_all_its_rows(site):
    statement = f"UPDATE exposures SET storeys = 15 WHERE facility_id = 'mouth' AND catchment_id = '{site.channel}'"
    rows = correct(site, statement, "catchments", "exposures").exposures.query("facility_id == 'mouth'")
    assert len(rows) > 1
    assert rows[["storeys", "facility_class", "supplied"]].drop_duplicates().to_numpy().tolist() == [
        [15, "B4", "storeys"]
    ]


def test_a_ruling_on_a_landslide_reaches_its_catchment(site):
    statement = "UPDATE landslides SET validated = (landslide_id = 'far')"
    after = correct(site, statement, "crowns", "catchments", "exposures")
    far = after.landslides.set_index("landslide_id").loc["far"]
    assert far["validated"]
    assert after.catchments.query("historical")["catchment_id"].tolist() == [far["catchment_id"]]


def test_a_redrawn_outline_is_measured_again(site):
    layer = site.before.catchments.query("catchment_type == 'C'")
    smaller = layer.set_geometry(layer.intersection(shapely.Point(820_000, 820_000).buffer(100)))
    pyogrio.write_dataframe(smaller, site.folder / "redrawn.gpkg")
    site.inputs["catchments"] = "redrawn.gpkg"
    after = site.run().catchments.iloc[0]
    assert after["area_m2"] == pytest.approx(smaller.area.item())
    rim = shapely.affinity.rotate(smaller.geometry.item(), 20, (820_000, 820_000))
    along, up = (shapely.get_coordinates(rim) - 820_000).T
    assert after["relief_m"] == pytest.approx(np.ptp(gully(0.5)(up, along)), abs=5)


def test_a_slopes_corrected_height_carries_through(tmp_path):
    fields = "slope_id,slope_type,standard,height_m,length_m,angle_deg,toe_group,toe_distance_m,crest_group"
    (tmp_path / "slopes.csv").write_text(
        f"{fields}\na,soil_cut,old,10,30,45,1b,10,none\nb,fill,old,8,20,30,2b,3,none\n"
    )
    (path := tmp_path / "slopes.toml").write_text("[inputs]\nslopes = 'slopes.csv'")
    before = hkqra_gis.run(path, tmp_path / "first").slopes.set_index("slope_id")
    layer = pyogrio.read_dataframe(tmp_path / "first" / "risk.gpkg", layer="slopes")
    pyogrio.write_dataframe(layer.replace({"height_m": {10: 20}}), tmp_path / "copy.gpkg")
    path.write_text("[inputs]\nslopes = 'copy.gpkg'")
    after = hkqra_gis.run(path).slopes.set_index("slope_id")
    # 20 m x 30 m / sin 45°, and atan(20 / (20 + 10)).
    assert after.loc["a", ["face_area_m2", "shadow_angle_deg"]].tolist() == pytest.approx([848.53, 33.69], abs=0.01)
    assert after.loc["b", "pll"] == before.loc["b", "pll"]
    assert "face_area_m2" not in after.loc["a", "supplied"]


@pytest.mark.parametrize("is_newer_field", [True, False])
def test_a_shorter_fingerprint_still_shows_the_corrections(site, monkeypatch, is_newer_field):
    if is_newer_field:
        monkeypatch.setitem(ALWAYS_CARRIED, "catchments", ALWAYS_CARRIED["catchments"] - {"works_effectiveness"})
    length = REVIEWED["catchments"].field("works_effectiveness").slot * SLOT_DIGITS
    # A release with so few slots wrote no status.
    correct(site, f"UPDATE catchments SET fingerprint = substr(fingerprint, 1, {length}), programme_status = NULL")
    statement = "UPDATE catchments SET deposits = 'many', works_effectiveness = 0.5 WHERE catchment_type = 'C'"
    supplied = correct(site, statement, "catchments").catchments.set_index("catchment_id")["supplied"]
    # An older release may have derived a field that it had, but only an officer can have added one that it lacked.
    assert supplied.pop(site.channel) == ("deposits,works_effectiveness" if is_newer_field else "deposits")
    assert set(supplied) == {""}


@pytest.mark.parametrize("spec", REVIEWED.values(), ids=REVIEWED)
def test_each_field_has_a_slot_or_is_not_reviewable(spec):
    undecided = [field.name for field in spec.fields if field.slot is None and field.reviewable]
    assert not undecided, f"give it slot={len(spec.fingerprinted)}, or reviewable=False"


BUILDING_SLOTS = "facility_class storeys height_m protected use_main use_lobby use_car_park use_open"
RELEASED_SLOTS = {
    "catchments": """catchment_type area_m2 steep_area_m2 relief_m gradient_deg toe_length_m drainage_line deposits
        n_recent n_relict n_wide max_trail_m sum_trail_m historical works_cost_hkd works_effectiveness""",
    "exposures": f"{BUILDING_SLOTS} zone location_factor width_m",
    "facilities": BUILDING_SLOTS,
    "slopes": """slope_type standard squatter height_m length_m angle_deg face_area_m2 toe_group crest_group
        shadow_angle_deg toe_distance_m crest_distance_m ctl_category cnpcs""",
}


@pytest.mark.parametrize("layer", RELEASED_SLOTS)
def test_released_slots_stay_where_they_are(layer):
    released = RELEASED_SLOTS[layer].split()
    assert [field.name for field in REVIEWED[layer].fingerprinted][: len(released)] == released


@pytest.mark.parametrize(
    ("second", "message"),
    [
        ({"slot": 0}, "repeated or missing"),
        ({"slot": 2}, "repeated or missing"),
        ({"slot": 1, "reviewable": False}, "not reviewable"),
        ({"derived_from": ("a",)}, "needs a slot"),
        ({"slot": 1, "derived_from": ("a", "dme")}, "depends on dme"),
    ],
)
def test_a_spec_with_unsound_slots_is_refused(second, message):
    with pytest.raises(ValueError, match=message):
        InputSpec("trial", "", None, (Field("a", "number", "", slot=0), Field("b", "number", "", **second)))
