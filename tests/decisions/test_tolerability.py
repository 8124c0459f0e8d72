import numpy as np
import pydantic
import pytest

from hkqra_gis.hillsides.report_191.individual import LOCATION_FACTORS, individual_risk, individual_risk_by_case
from hkqra_gis.risk.fn_curve import fn_curve
from hkqra_gis.risk.tolerability import individual_verdict, societal_verdict
from hkqra_gis.spec.decisions import CriteriaSettings
from hkqra_gis.spec.hillsides import HillsideSettings
from tests.decisions.cases import HOUSE_VULNERABILITY, PER_YEAR, frames, risk_of, run

CRITERIA = CriteriaSettings()
HOUSE_RISK = PER_YEAR @ (HOUSE_VULNERABILITY * [0.5, 1, 1, 1])


@pytest.mark.parametrize(
    ("per_year", "deaths", "toe_length_m", "verdict"),
    [
        (0, 0, 100, "broadly_acceptable"),
        (9e-7, 10, 100, "broadly_acceptable"),
        (1.1e-6, 10, 100, "alarp"),
        (1e-3, 1, 100, "alarp"),
        (9e-5, 10, 10, "alarp"),
        (1.1e-4, 10, 500, "unacceptable"),
        (1.1e-4, 10, np.nan, "unacceptable"),
        (1.9e-4, 10, 1000, "alarp"),
        (2.1e-4, 10, 1000, "unacceptable"),
        (1.9e-6, 10, 1000, "broadly_acceptable"),
        (5e-9, 999, 100, "broadly_acceptable"),
        (5e-9, 1000, 100, "intense_scrutiny"),
        (5e-9, 5000, 100, "intense_scrutiny"),
        (2e-6, 1000, 100, "unacceptable"),
        (5e-9, 5001, 100, "unacceptable"),
        (5e-10, 5001, 100, "broadly_acceptable"),
    ],
)
def test_societal_verdicts(per_year, deaths, toe_length_m, verdict):
    assert societal_verdict(fn_curve(per_year, deaths), CRITERIA, toe_length_m) == verdict


def test_individual_limits():
    verdicts = individual_verdict([1e-5, 1.1e-5, 1e-4, 1.1e-4, np.nan], CRITERIA)
    assert list(verdicts) == ["within_limits", "above_new_limit", "above_new_limit", "above_existing_limit", None]


def test_crossed_lines_are_refused():
    with pytest.raises(pydantic.ValidationError, match="acceptable_frequency may not exceed"):
        CriteriaSettings(acceptable_frequency=1e-2)


def test_a_wide_building_does_not_raise_the_risk_to_one_resident():
    catchments, exposures = frames([{"catchment_type": "S"}], [{"width_m": 8.0}, {"width_m": 70.0}])
    risk = risk_of(catchments, exposures)
    expected = (
        risk.frequency.per_year.sum(axis=(0, 1)) @ (np.array([0.0003, 0.045, 0.264, 0.608]) * [10, 30, 60, 80]) / 80
    )
    assert individual_risk(risk, 1.0) == pytest.approx([expected, expected])


@pytest.mark.parametrize("catchment_type", "CTS")
def test_an_empty_site_has_the_risk_of_a_house_built_there(catchment_type):
    houses = [{"zone": zone, "location_factor": factor} for zone in range(1, 9) for factor in LOCATION_FACTORS]
    catchments, exposures = frames([{"catchment_type": catchment_type}], houses)
    built = individual_risk(risk_of(catchments, exposures, model="high"), 0.7)
    by_case = individual_risk_by_case(catchments, HillsideSettings(model="high"), 0.7)
    assert by_case[:, 0, :, : len(LOCATION_FACTORS)].ravel() == pytest.approx(built)


def test_a_building_sums_its_catchments_and_a_route_has_no_resident(tmp_path):
    catchments, exposures = frames(
        [{"catchment_id": "a"}, {"catchment_id": "b"}],
        [
            {"catchment_id": "a"},
            {"catchment_id": "b"},
            {"catchment_id": "b", "facility_id": "road", "facility_class": "R5"},
            {"catchment_id": "b", "facility_id": "far", "zone": 8},
        ],
    )
    results = run(tmp_path, "[criteria]\npresence = 0.5", catchments=catchments, exposures=exposures)
    facilities = results.ranked_facilities.set_index("facility_id")
    assert facilities.loc["house", "individual_risk"] == pytest.approx(2 * 0.5 * HOUSE_RISK)
    assert list(facilities.loc[["house", "far"], "individual_verdict"]) == ["above_existing_limit", "within_limits"]
    assert facilities.loc["road", ["individual_risk", "individual_verdict"]].isna().all()
    assert results.summary["individual_risk"]["max"] == pytest.approx(HOUSE_RISK)


def test_a_long_toe_and_the_settings_move_a_catchments_verdict(tmp_path):
    # The curve comes nearest to the line at N = 2.
    ratio = 2 * PER_YEAR[1:] @ HOUSE_VULNERABILITY[1:] / 1e-3
    catchments, exposures = frames(
        [{"catchment_id": "long", "toe_length_m": 5000}, {"catchment_id": "short"}],
        [{"catchment_id": "long"}, {"catchment_id": "short"}],
    )
    ranked = run(tmp_path, catchments=catchments, exposures=exposures).ranked_catchments
    assert list(ranked["fn_limit_ratio"]) == pytest.approx([ratio / 10, ratio])
    assert list(ranked["verdict"]) == ["alarp", "unacceptable"]
    lenient = run(tmp_path, "[criteria]\nunacceptable_frequency = 0.1", catchments=catchments, exposures=exposures)
    assert lenient.summary["hillsides"]["verdicts"]["alarp"] == 2
    assert "verdict" not in lenient.summary["hillsides"]
