"""Canopy and bends do not stop the debris in a falling channel; earthworks and ridges do."""

import math

import numpy as np
import pytest
import shapely

from tests.hillsides.made import EAST, FLOOR, NORTH, Site, gully

GRIDS = [(0, 5), (45, 5), (200, 5), (22.5, 2)]
REACH = math.tan(math.radians(8))


def long_valley(up, along):
    """A gully that runs on at 8° for 110 m, between banks, to a plain."""
    floor = np.where(up > -40, FLOOR * (up + 40), REACH * (np.maximum(up, -150) + 40)) + REACH * 110
    banks = np.minimum(0.5 * np.abs(along), np.clip(up + 150, 0, 30))
    return np.minimum(floor + banks, 150 - 0.2 * (up - 200))


def with_trees(up, along):
    return long_valley(up, along) + 9 * (np.abs(up + 80) < 10)


def with_embankment(up, along):
    """As high as the trees in mid-valley, but level."""
    return np.maximum(long_valley(up, along), (REACH * 80 + 12) * (np.abs(up + 80) < 10))


def valley_reaches_house(site, settings=""):
    results = site.houses(house=(-160, 0)).screen(settings)
    bearing = math.radians(site.bearing_deg)
    gully_floor = shapely.Point(EAST + 80 * math.sin(bearing), NORTH + 80 * math.cos(bearing))
    return results.catchments.intersects(gully_floor).any()


@pytest.mark.parametrize(("bearing", "cell"), GRIDS)
def test_canopy_does_not_dam_a_channel_but_an_embankment_does(tmp_path, bearing, cell):
    assert valley_reaches_house(Site(tmp_path, with_trees, bearing, cell))
    assert not valley_reaches_house(Site(tmp_path, with_embankment, bearing, cell))


def test_a_rise_is_real_on_bare_earth_or_where_a_slope_is_registered(tmp_path):
    site = Site(tmp_path, with_trees)
    assert not valley_reaches_house(site, "[terrain]\ncanopy_m = 0")
    fields = {"slope_type": "fill", "standard": "old", "height_m": 9, "angle_deg": 35, "slope_id": "fill"}
    assert not valley_reaches_house(site.add("slopes", [shapely.box(-60, -92, 60, -68)], **fields))


@pytest.mark.parametrize("height_m", [8, 25])
def test_a_ridge_on_the_plain_stops_debris(tmp_path, height_m):
    def surface(up, along):
        return gully(0.5)(up, along) + height_m * np.clip(1.5 - np.abs(up + 40) / 10, 0, 1)

    results = Site(tmp_path, surface, 30).houses(house=(-80, 0)).screen()
    assert not (results.catchments["relief_m"] > 100).any()


@pytest.mark.parametrize(("bearing", "cell"), GRIDS)
def test_debris_takes_a_sharp_bend(tmp_path, bearing, cell):
    def surface(up, along):
        """The gully ends against the far bank of a stream that falls at 8° along the toe."""
        return gully(0.5)(up, along) + np.clip(-up - 5, 0, 20) + REACH * (120 - np.clip(along, -10, 120))

    results = Site(tmp_path, surface, bearing, cell).houses(house=(3, 100)).screen()
    assert "C" in set(results.catchments["catchment_type"])
