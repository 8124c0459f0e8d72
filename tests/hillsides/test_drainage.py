"""Drainage lines are derived where none are supplied, and make a valley type C (Report 191, Table B1)."""

import numpy as np
import pandas as pd
import pytest
import shapely

from tests.hillsides.made import FLOOR, Site, gully, plane, road, worst_exposure

GRIDS = [(0, 5), (22.5, 5), (45, 5), (200, 5), (250, 2)]


def small_valley(length_m):
    """Width / depth is 12 from end to end, between spurs 60 m apart; so it drains under 60 m² for each metre."""

    def surface(up, along):
        across_m = np.abs((along + 30) % 60 - 30)
        return np.clip(FLOOR * (length_m - np.abs(up - length_m)) + across_m / 6, 0, None)

    return surface


def dented_foot(up, along):
    """A plane with a shallow bowl in its lowest 80 m."""
    return plane(up, along) - np.clip(50 - np.abs(along), 0, None) / 4 * np.clip(1 - np.abs(up - 40) / 40, 0, 1)


def catchment_above(results):
    return results.catchments.set_index("catchment_id").loc[worst_exposure(results, "mouth")["catchment_id"]]


@pytest.mark.parametrize(("bearing", "cell"), GRIDS)
@pytest.mark.parametrize(
    ("surface", "has_line"), [(small_valley(120), True), (small_valley(25), False), (dented_foot, False)]
)
def test_a_line_needs_a_source_area_and_a_continuous_valley(tmp_path, surface, has_line, bearing, cell):
    catchment = catchment_above(Site(tmp_path, surface, bearing, cell).houses(mouth=(-15, 0)).screen())
    assert (catchment["catchment_type"] == "C", catchment["drainage_line"]) == (has_line, has_line)


@pytest.mark.parametrize("bank", [0.06, 0.17])
def test_a_large_valley_is_no_hollow_however_shallow(tmp_path, bank):
    site = Site(tmp_path, lambda up, along: 0.3 * np.maximum(up + 350, 0) + bank * np.abs(along), 0)
    catchment = catchment_above(site.houses(mouth=(-360, 0)).screen())
    assert catchment["area_m2"] > 100_000
    assert catchment["channel_ratio"] > 7.5
    assert catchment["catchment_type"] == "C"


def test_supplied_lines_beat_derived_ones_even_in_a_tile_without_any(tmp_path):
    site = Site(tmp_path, gully(0.17)).houses(mouth=(-10, 0))
    derived = site.screen()
    assert catchment_above(derived)[["catchment_type", "drainage_source"]].tolist() == ["C", "derived"]
    tiled = site.screen("[compute]\ntile_m = 300\nhalo_m = 100\nworkers = 1")
    pd.testing.assert_frame_equal(tiled.catchments, derived.catchments)

    site.add("drainage", [road(-5000, -100, 100), shapely.LineString([(400, -440), (440, -440)])])
    catchment = catchment_above(site.screen())
    assert catchment[["catchment_type", "drainage_line", "drainage_source"]].tolist() == ["T", False, "supplied"]


@pytest.mark.parametrize(("has_line", "expected"), [(False, "T"), (True, "C")])
def test_a_catchments_own_drainage_line_decides_its_type(tmp_path, has_line, expected):
    site = Site(tmp_path, gully(0.17)).houses(mouth=(-10, 0))
    site.add("catchments", [shapely.box(-80, 0, 80, 200)], catchment_id="valley", drainage_line=has_line)
    catchment = catchment_above(site.screen(f"[terrain]\nchannel_head_m2 = {1e6 if has_line else 2000}"))
    assert catchment[["catchment_type", "drainage_source"]].tolist() == [expected, "supplied"]


@pytest.mark.parametrize("shift_m", [0, 2.5])
def test_a_floor_between_two_rows_of_cells_is_one_valley(tmp_path, shift_m):
    # About 3,400 m² converges on the floor, so neither half would be a valley by itself.
    site = Site(tmp_path, lambda up, along: small_valley(100)(up, along - shift_m))
    assert catchment_above(site.houses(mouth=(-15, 0)).screen())["catchment_type"] == "C"
