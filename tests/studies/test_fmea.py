import pandas as pd
import pytest

from hkqra_gis import InputError
from hkqra_gis.studies import site_study
from tests.support import ROOT

GIVEN = ["failure_likelihood", "effect_likelihood", "life_consequence", "economic_consequence"]
FOUND = ["hazard_likelihood", "risk_to_life", "economic_risk", "risk_class", "further_study"]
TABLE_5 = {
    ("B", "x", 2, "III"): ("B", "H", "L", "high", True),
    # Table 5 prints R for this row's economic risk, but "V to R" for the same cells of Table 4 in its last row.
    ("B", "y", 3, "IV"): ("B to C", "H to L", "V to R", "moderate", True),
    ("D", "x", 2, "III"): ("D", "L", "R", "low", True),
    ("D", "y", 3, "IV"): ("D to E", "V to R", "R", "very_low", False),
    ("D", "z", 1, "II"): ("E", "L", "R", "low", True),
    ("B", "y", 5, "IV"): ("B to C", "R", "V to R", "very_low", False),
}


def classified(modes):
    table = site_study(failure_modes=modes).site_fmea.set_index(GIVEN)[FOUND]
    return {given: tuple(found) for given, *found in table.itertuples()}


def test_table_5():
    assert classified(ROOT / "pipelines/sha_tin/failure_modes.csv") == TABLE_5


def test_the_lowest_likelihood_downgrades_to_e_minus():
    found = classified(pd.DataFrame([("E", "Z", 1, "I"), ("e", "Y", 1, "I")], columns=GIVEN))
    assert found["E", "z", 1, "I"] == ("E-", "V", "R", "very_low", False)
    assert found["E", "y", 1, "I"] == ("E to E-", "L to V", "V to R", "low", True)


def test_an_unknown_category_is_refused():
    with pytest.raises(InputError, match="failure_likelihood"):
        classified(pd.DataFrame([("F", "x", 1, "I")], columns=GIVEN))
