"""Every numeric setting has bounds, whoever adds it."""

import pytest

from hkqra_gis.spec.pipeline_file import PipelineFile
from tests.ingest.made import plane_cells, raster, refusal

# Values of input fields have the ranges of those fields; and `inf` is a documented scale of fluctuation.
EXEMPT = {"values", "defaults", "fluctuation_m"}


def numbers_in(node, keys=()):
    if isinstance(node, list):
        for item in node:
            yield from numbers_in(item, keys)
    elif isinstance(node, dict):
        if node.get("type") in ("number", "integer") and not node.keys() & {"enum", "const"}:
            yield keys, node
        for name, item in node.items():
            for key, child in item.items() if name in ("properties", "$defs") else [(None, item)]:
                yield from numbers_in(child, (*keys, key) if key else keys)


def test_every_numeric_setting_has_both_bounds():
    numbers = list(numbers_in(PipelineFile.model_json_schema()))
    assert len(numbers) > 150
    unbounded = {
        ".".join(keys)
        for keys, node in numbers
        if keys[-1] not in EXEMPT
        and not (node.keys() & {"minimum", "exclusiveMinimum"} and node.keys() & {"maximum", "exclusiveMaximum"})
    }
    assert not unbounded, "give these a bounded type from spec/section.py"


@pytest.mark.parametrize(
    ("keys", "top", "named"),
    [
        ({"cell_size": 1e6}, {}, "inputs.dem.cell_size"),
        ({"cell_size": 1e-300}, {}, "inputs.dem.cell_size"),
        ({}, {"terrain": {"total_runout_m": 350e6}}, "terrain.total_runout_m"),
        ({}, {"hillsides": {"recent_years": 1e-300}}, "hillsides.recent_years"),
        ({}, {"extent": [0, 0, 1e300, 1e300]}, "extent[3]"),
    ],
)
def test_a_value_out_of_bounds_is_refused_by_name(tmp_path, keys, top, named):
    message = refusal(top, dem={"path": raster(tmp_path / "d.tif", plane_cells()), **keys})
    assert f"`{named}`" in message
    assert "than or equal to" in message
