import itertools

import numpy as np
import pandas as pd
import pytest

from hkqra_gis.core.errors import InputError
from hkqra_gis.decisions.record.coverage import coverage
from tests.decisions.cases import SOUTH_M, WEST_M, frames, on_a_map, run


def test_random_order_is_the_mean_over_every_order():
    near = [{0}, {1, 2}, {0, 3, 4}, set()]
    pairs = np.array([(incident, catchment) for incident, catchments in enumerate(near) for catchment in catchments])
    table = coverage(np.ones(6), np.full(4, np.nan), *pairs.T).query("volume_band == 'all'")
    for top, share in zip(table["catchment_count"], table["covered_at_random"], strict=True):
        covered = [bool(set(chosen) & own) for chosen in itertools.combinations(range(6), top) for own in near]
        assert share == pytest.approx(np.mean(covered))


@pytest.fixture
def inputs():
    """By PLL the order is a, b, and by area b, a. Catchment c threatens nothing."""
    catchments, exposures = frames(
        [{"catchment_id": "a"}, {"catchment_id": "b", "area_m2": 12_000}, {"catchment_id": "c"}],
        [{"catchment_id": "a", "zone": 1}, {"catchment_id": "b", "zone": 5}],
    )
    incidents = pd.DataFrame(
        {
            "incident_id": ["1 in a", "2 near a", "3 past a", "4 in b", "5 in c", "6 unplaced"],
            "X": WEST_M + np.array([50, 129, 131, 1050, 2050, np.nan]),
            "Y": SOUTH_M + 50,
            "volume_m3": [500, 20, 5, np.nan, 5, 5],
        }
    )
    return {"catchments": on_a_map(catchments), "exposures": exposures, "incidents": incidents}


def test_a_back_test_on_paper(tmp_path, inputs):
    results = run(tmp_path, **inputs)
    table = results.backtest.set_index(["volume_band", "top_share"])
    shares = ["covered_by_pll", "covered_by_area", "covered_at_random"]
    assert list(table.loc[("all", 0.5), shares]) == pytest.approx([0.4, 0.2, 0.3])
    assert list(table.loc[("all", 1.0), shares]) == pytest.approx([0.6] * 3)
    by_volume = table.xs(0.5, level="top_share")["covered_by_pll"].drop("all").to_dict()
    assert by_volume == {"under_20": 0, "20_to_200": 1, "200_or_more": 1, "unknown": 0}
    assert list(results.incidents["catchment_id"].fillna("-")) == ["a", "a", "-", "b", "-"]
    assert results.summary["backtest"]["incidents"] == 5


def test_an_incident_outside_the_extent_is_not_a_miss(tmp_path, inputs):
    extent = f"extent = [{WEST_M}, {SOUTH_M}, {WEST_M + 500}, {SOUTH_M + 500}]"
    summary = run(tmp_path, "[backtest]\ndistance_m = 40", extent, **inputs).summary["backtest"]
    assert (summary["incidents"], summary["incidents_outside"], summary["covered"]) == (3, 2, 1)


def test_a_plain_table_cannot_be_back_tested(tmp_path, inputs):
    inputs["catchments"] = pd.DataFrame(inputs["catchments"].drop(columns="geometry"))
    with pytest.raises(InputError, match="needs catchments on a map"):
        run(tmp_path, **inputs)
