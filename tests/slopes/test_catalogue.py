"""Plain tables: our own fields and both official forms."""

import math

import pandas as pd
import pytest

from hkqra_gis.core.errors import InputError
from hkqra_gis.slopes import catalogue_wording as wording
from tests.slopes.cases import APPENDIX_I_PLL, by_id, like_appendix_i, problems_of, run_table

OPEN_DATA = {
    "SLOPE_NO": " 6NW-C/C  340",
    "CTL_CAT": "2",
    "MAINT_PART": "HyD",
    "OVERALL_HT": 20,
    "OVERALL_AN": 45,
    "TOE_FACI": "Road/footpath with very heavy traffic density",
    "TOE_DIST": 12,
    "CREST_FACI": "Undeveloped green belt",
    "CREST_DIST": 40,
    "SLOPE1_HT": 20,
    "SLOPE1_L": 30,
    "SLOPE1_ANG": 45,
    "WALL1_HT": 0,
    "WALL1_L": 0,
    "WALL1_ANG": 0,
}
INTERNAL = {
    "FEATURE": "11SW-A/C1",
    "LOCATION": "Behind a made-up street",
    "NORTH": 815_000,
    "EAST": 832_000,
    "CONSEQ_CAT": 1,
    "TOE_DIST": 12,
    "TOE_TYPE": "Bus shelter",
    "CREST_DIST": 40,
    "CREST_TYPE": "Country park",
    "SIFT_CLASS": "C1",
    "CNPCS": 9.5,
    "MR": "Private",
    "SF_MAT": "Soil",
    "SF_HEIGHT": 20,
    "SF_LENGTH": 30,
    "SF_ANGLE": 45,
    "WF_HEIGHT": None,
    "WF_LENGTH": None,
    "WF_ANGLE": None,
}
DEFAULTS = 'defaults = { standard = "old", slope_type = "soil_cut" }'
# Both records are Appendix I's slope with a face of 20 x 30 / sin 45°: its shadow angle is atan(20 / 32) = 32°.
PLL = APPENDIX_I_PLL * 600 * math.sqrt(2) / 300


def test_open_data_form(tmp_path):
    row = run_table(tmp_path, [OPEN_DATA], DEFAULTS).results.slopes.iloc[0]
    assert [row["pll"], row["shadow_angle_deg"]] == pytest.approx([PLL, 32.005], rel=2e-5)
    assert row[["slope_id", "toe_group", "crest_group"]].tolist() == ["6NW-C/C 340", "1b", "5"]
    assert row[["ctl_category", "maintained_by"]].tolist() == [2, "government"]
    assert "height_m" in row["supplied"] and "standard" not in row["supplied"]


def test_internal_form(tmp_path):
    row = run_table(tmp_path, [INTERNAL]).results.slopes.iloc[0]
    assert row["pll"] == pytest.approx(PLL, rel=1e-5)
    assert row[["slope_type", "standard", "cnpcs", "maintained_by"]].tolist() == ["soil_cut", "old", 9.5, "private"]


def test_appendix_k_and_sift_classes_beat_the_defaults(tmp_path):
    def mixed(slope_m, wall_m):
        return {"SF_HEIGHT": slope_m, "WF_HEIGHT": wall_m, "WF_LENGTH": 30, "WF_ANGLE": 90}

    cases = {
        "C1": ({"SF_MAT": "Rock", "SIFT_CLASS": "C2"}, "rock_cut", "new", 20),
        "C2": ({"SF_MAT": "Soil & Rock", "soil_height_m": 2.9, "rock_height_m": 17}, "rock_cut", "old", 20),
        "C3": ({"SF_MAT": "Soil & Rock", "soil_height_m": 3, "rock_height_m": 17}, "soil_cut", "old", 20),
        "C4": ({"SF_MAT": "Rock", "SF_HEIGHT": 2.5}, "soil_cut", "old", 2.5),
        "C5": ({"SF_MAT": None, "SIFT_CLASS": None}, "soil_cut", "robust", 20),
        "CR6": (mixed(6, 5.9), "soil_cut", "old", 11.9),
        "CR7": (mixed(6, 6), "wall", "old", 12),
        "CR8": (mixed(6, 2) | {"SF_MAT": "Rock"}, "rock_cut", "old", 8),
        "FR9": (mixed(6, 2) | {"SIFT_CLASS": "B2"}, "fill", "new", 8),
        "FR10": (mixed(2, 6) | {"SIFT_CLASS": "B1"}, "wall", "old", 8),
        "F11": ({"SIFT_CLASS": " A"}, "fill", "old", 20),
        "R12": (mixed(None, 4), "wall", "old", 4),
    }
    rows = [INTERNAL | {"FEATURE": f"11SW-A/{number}"} | case[0] for number, case in cases.items()]
    slopes = by_id(run_table(tmp_path, rows, 'defaults = { standard = "robust", slope_type = "soil_cut" }'))
    for number, (_, *expected) in cases.items():
        assert slopes.loc[f"11SW-A/{number}", ["slope_type", "standard", "height_m"]].tolist() == expected, number
    assert slopes.loc["11SW-A/CR7", "angle_deg"] == pytest.approx(math.degrees(math.atan(12 / 6)))


def test_defaults_may_name_the_catalogues_own_columns(tmp_path):
    outcome = run_table(tmp_path, [OPEN_DATA], 'defaults = { sift_class = "C2", material = "rock" }')
    assert outcome.results.slopes.iloc[0][["standard", "slope_type"]].tolist() == ["new", "rock_cut"]


def test_zero_is_not_recorded(tmp_path):
    row = run_table(tmp_path, [OPEN_DATA | {"OVERALL_HT": 0, "OVERALL_AN": 0}], DEFAULTS).results.slopes.iloc[0]
    assert row["pll"] == pytest.approx(PLL, rel=1e-5)


@pytest.mark.parametrize(
    ("defaults", "message"),
    [('{ slope_type = "soil_cut" }', "standard"), ('{ standard = "old" }', "soil or rock")],
)
def test_what_no_record_tells_the_defaults_must(tmp_path, defaults, message):
    with pytest.raises(InputError, match=rf"slopes\.csv.*{message}.*defaults"):
        run_table(tmp_path, [OPEN_DATA, OPEN_DATA | {"SLOPE_NO": "6NW-C/F 1"}], f"defaults = {defaults}")


def test_defaults_hide_nothing(tmp_path):
    cases = {
        "DT 1": ({}, "disturbed terrain"),
        "ND 2": ({}, "does not cover"),
        "NS 3": ({}, "natural slope"),
        "XY 4": ({}, "no known type"),
        "FR 5": ({}, "allows fill or wall"),
        "C 6": ({"TOE_FACI": "Catchwater"}, '"Catchwater" is not wording'),
        "C 7": ({"SIFT_CLASS": "Z9"}, '"Z9"'),
        "C 8": ({"OVERALL_AN": 140}, '"140"'),
    }
    rows = [OPEN_DATA | {"SLOPE_NO": f"6NW-C/{number}"} | change for number, (change, _) in cases.items()]
    defaults = 'defaults = { standard = "old", slope_type = "soil_cut", toe_group = "5" }'
    outcome = run_table(tmp_path, [OPEN_DATA, *rows], defaults)
    for number, (_, reason) in cases.items():
        assert reason in by_id(outcome).loc[f"6NW-C/{number}", "not_assessed"]
    summary = outcome.results.summary["slopes"]
    assert (summary["assessed"], summary["not_assessed"], summary["out_of_scope"]) == (1, 8, 3)


def test_unmatched_wording_can_be_given_a_group(tmp_path):
    outcome = run_table(
        tmp_path, [OPEN_DATA | {"TOE_FACI": "Catchwater"}], f'{DEFAULTS}\nvalues.toe_facility = {{ Catchwater = "1b" }}'
    )
    assert outcome.results.summary["slopes"]["pll"] == pytest.approx(PLL, rel=1e-5)


def test_a_slope_with_a_missing_or_impossible_value_is_listed_and_never_zero(tmp_path):
    faults = [
        {"height_m": None},
        {"height_m": -4},
        {"height_m": 0},
        {"height_m": 9999},
        {"height_m": "tall"},
        {"face_area_m2": None},
        {"face_area_m2": 0},
        {"shadow_angle_deg": 120},
        {"shadow_angle_deg": None},
        {"toe_group": None},
        {"toe_group": "7"},
        {"crest_group": None},
        {"crest_distance_m": None, "crest_group": "1a"},
        {"crest_distance_m": -1, "crest_group": "1a"},
        {"slope_type": "cliff"},
        {"slope_type": None},
        {"standard": None},
        {"squatter": "maybe"},
    ]
    outcome = run_table(tmp_path, like_appendix_i(*faults, {"cnpcs": "high"}))
    for number, fault in enumerate(faults):
        row = by_id(outcome).loc[f"S{number:04}"]
        assert pd.isna(row["pll"]) and pd.isna(row["rank"]) and next(iter(fault)) in row["not_assessed"]
        assert f"{row['not_assessed']}: not assessed" in problems_of(outcome, row.name)
    assert outcome.results.ranked_slopes["slope_id"].tolist() == ["S0018"]
    assert 'cnpcs is "high"' in problems_of(outcome, "S0018")
    assert outcome.results.summary["slopes"]["not_assessed"] == len(faults)
    assert outcome.results.summary["slopes"]["pll"] == pytest.approx(APPENDIX_I_PLL, rel=1e-5)
    assert any("18 of 19 slopes were not assessed" in warning for warning in outcome.problems.warnings)
    assert outcome.results.risk_profile.iloc[-1][["risk_group", "n_sites"]].tolist() == ["slopes not assessed", 18]


def test_the_total_is_unknown_when_nothing_could_be_assessed(tmp_path):
    outcome = run_table(tmp_path, like_appendix_i({"height_m": -1}))
    assert outcome.results.summary["slopes"]["pll"] is None
    assert outcome.results.ranked_slopes.empty


def test_a_table_that_is_silent_on_crests_is_warned_of(tmp_path):
    outcome = run_table(tmp_path, like_appendix_i({}).drop(columns=["crest_group", "crest_distance_m"]))
    assert outcome.results.summary["slopes"]["pll"] == pytest.approx(APPENDIX_I_PLL, rel=1e-5)
    assert any("crest is left out" in warning for warning in outcome.problems.warnings)


def test_a_published_rate_of_zero_is_listed(tmp_path):
    outcome = run_table(tmp_path, like_appendix_i({"slope_type": "wall", "standard": "new"}))
    assert "Table G2c" in problems_of(outcome, "S0000")


def test_a_supplied_score_and_category_win(tmp_path):
    given = {"soil_cut_total_score": 100}
    slopes = by_id(run_table(tmp_path, like_appendix_i(given, given | {"cnpcs": 4, "ctl_category": 3})))
    assert slopes[["cnpcs", "ctl_category"]].to_numpy().tolist() == [[19, 1], [4, 3]]


def test_ranks_and_the_cumulative_curve_ignore_row_order(tmp_path):
    slopes = like_appendix_i(*({"face_area_m2": area} for area in (100, 600, 200, 100)))
    forward, backward = (run_table(tmp_path, rows).results.ranked_slopes for rows in (slopes, slopes[::-1]))
    pd.testing.assert_frame_equal(forward, backward)
    assert forward["slope_id"].tolist() == ["S0001", "S0002", "S0000", "S0003"]
    assert forward["cumulative_share"].tolist() == pytest.approx([0.6, 0.8, 0.9, 1])


WORDING = {
    "1a": "Residential building|commercial office|Store and shop|hotel|factory|School|power station|ambulance depot|"
    "market|hospital/polyclinic/clinic|Welfare centre|Heavily Used Buildings|1(a)|Temple and residential building",
    "1b": "bus shelter, railway platform and other sheltered public waiting area|Cottage, licensed and squatter area|"
    "dangerous goods storage site (e.g. petrol stations)|road with very heavy vehicular or pedestrian traffic density",
    "2a": "indoor car park|building within barracks|abattoir|incinerator|indoor game's sport hall|church|temple|"
    "sewage treatment plant|refuse transfer station|monastery|civic centre|manned substation|built-up area",
    "2b": "Road/footpath with heavy traffic density|major infrastructure facility|Railway|tramway|flyover|subway|"
    "tunnel portal|service reservoir|construction sites",
    "3": "densely-used open space and public waiting area|quarry|Road with moderate traffic density|open car park|"
    "heavily used playground|Densely-used sitting out area|horticulture garden|Densely-used open area/facilities",
    "4": "lightly-used open-aired recreation area|non-dangerous goods storage site|district open space|cemetery|"
    "road with low vehicular or pedestrian traffic density|Lightly-used playground|columbarium|Group 4",
    "5": "Remote area|ROAD WITH VERY  LOW TRAFFIC DENSITY|road with very-low traffic|country park|abandoned quarry",
    "none": "None|Nil",
    None: "Road|playground|car park|Road to the hospital|non-residential building|Disused school|building|住宅|?",
}


@pytest.mark.parametrize("group", WORDING)
def test_facility_wording(group):
    phrases = WORDING[group].split("|")
    assert {phrase: wording.facility_group(phrase) for phrase in phrases} == dict.fromkeys(phrases, group)


def test_maintainers():
    parties = ["Lands D", "Highways Department", "ArchSD, WSD", "Private Party", "HyD & Private", "Mixed", "Lot 12"]
    expected = ["government"] * 3 + ["private", "mixed", "mixed", None]
    assert [wording.maintainer(party) for party in parties] == expected
