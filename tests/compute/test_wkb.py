import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from hkqra_gis.core import wkb

RING_SIZES = st.lists(
    st.lists(st.lists(st.integers(3, 300), min_size=1, max_size=3), min_size=1, max_size=3), min_size=1
)


@given(RING_SIZES)
def test_the_bytes_are_those_that_geos_writes(shapes):
    random = np.random.default_rng(0)

    def polygon(sizes):
        shell, *holes = (random.normal(820_000, 1000, (size, 2)) for size in sizes)
        return shapely.Polygon(shell, holes)

    expected = [shapely.MultiPolygon([polygon(sizes) for sizes in parts]) for parts in shapes]
    _, points, offsets = shapely.to_ragged_array(expected)
    assert wkb.multipolygons(points, offsets).to_pylist() == shapely.to_wkb(expected, byte_order=1).tolist()


@pytest.mark.filterwarnings("error")
def test_there_may_be_no_shapes():
    assert wkb.multipolygons(np.empty((0, 2)), (np.zeros(1, int),) * 3).to_pylist() == []
