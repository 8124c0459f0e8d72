"""An implausible value is refused or warned of, whichever way it comes in."""

import math
import tomllib

import numpy as np
import pandas as pd
import pytest
import shapely

from hkqra_gis.assessment.record_factors import SHIPPED_FACTORS
from hkqra_gis.assessment.review.doubtful import warn_of_doubtful
from hkqra_gis.assessment.review.edits import Edit, Review
from hkqra_gis.assessment.review.interpreting import _checked
from hkqra_gis.core.errors import InputError
from hkqra_gis.core.problems import Problems
from hkqra_gis.hillsides.runout.parameters import SHIPPED_MODEL
from hkqra_gis.ingest import read_layer
from hkqra_gis.ingest.runout_model import read_runout_model, warn_of_unlikely
from hkqra_gis.spec.corrections import CORRECTABLE
from hkqra_gis.spec.pipeline_file import INPUT_SPECS, STUDY_INPUT_SPECS
from hkqra_gis.spec.plausible import plausible_range
from hkqra_gis.spec.source import FrameCopy, LayerSource
from tests.hillsides.made import Site
from tests.ingest.made import HK, box, frame, layer, line, plane_cells, point, raster, read

SHAPES = {"point": point(0, 0), "line": line((0, 0), (9, 9)), "line or polygon": line((0, 0), (9, 9))}
SPECS = (INPUT_SPECS | STUDY_INPUT_SPECS).values()
CORRECTED = [(name, spec) for name, specs in CORRECTABLE.items() for spec in specs]


def implausible_values(spec):
    """For each number and choice, one that no survey would give."""
    found = {field.name: "no such class" for field in spec.fields if field.choices or field.kind == "flag"}
    for field in spec.fields:
        most = min(plausible_range(spec, field)[1], math.inf if field.maximum is None else field.maximum)
        if field.kind in ("number", "integer") and math.isfinite(most):
            found[field.name] = float(math.ceil(most) * 3)
    return found


def told(attempt):
    problems = Problems()
    try:
        attempt(problems)
    except InputError as error:
        problems.warnings += error.messages
    return "\n".join(problems.warnings)


@pytest.mark.parametrize("way", ["table", "frame", "defaults", "values"])
@pytest.mark.parametrize("spec", [spec for spec in SPECS if implausible_values(spec)], ids=lambda spec: spec.name)
def test_every_field_of_every_input(tmp_path, spec, way):
    wrong = implausible_values(spec)
    needed = {field.name: "a" for field in spec.fields if field.required and field.name not in wrong}
    place = {"wkt": SHAPES.get(spec.geometry, box(0, 0)).wkt}
    path = tmp_path / "table.csv"
    # A fault in the pipeline file stops the reading, so its choices are tried one by one.
    batches = [wrong] if way != "defaults" else [{name: value} for name, value in wrong.items()]
    for batch in batches:
        written = {"defaults": {}, "values": dict.fromkeys(batch, "big")}.get(way, batch)
        table = pd.DataFrame([place | needed | written | {"remark": "none"}])
        table.to_csv(path, index=False)
        keys = {
            "frame": {"path": FrameCopy("frame", table.to_parquet())},
            "defaults": {"defaults": batch},
            "values": {"values": {name: {"big": value} for name, value in batch.items()}},
        }.get(way, {})
        source = LayerSource.model_validate({"path": path, "crs": HK} | keys)
        said = told(lambda problems, source=source: read_layer(source, spec, None, problems)).splitlines()
        for name, value in batch.items():
            shown = (value,) if isinstance(value, str) else (f"{value:.10g}", f"{value:.7g}")
            assert any(name in each and any(text in each for text in shown) for each in said), (name, said)


@pytest.mark.parametrize(("layer_name", "spec"), CORRECTED, ids=[spec.name for _, spec in CORRECTED])
def test_every_field_that_can_be_corrected(layer_name, spec):
    for name, value in implausible_values(spec).items():
        place = SHAPES.get(spec.geometry, box(0, 0))
        edit, refusal = _checked(Edit(layer_name, "A", "changed", place, name=name, values={name: value}), spec)
        review, problems = Review(), Problems()
        review.applied(edit, ["A"])
        warn_of_doubtful(review, problems)
        assert "must be" in refusal or name in "".join(problems.warnings), name


@pytest.mark.parametrize(
    ("name", "usual", "odd", "keys", "why"),
    [
        ("rainfall", 300, 4500, {}, "above the 1,500 mm"),
        ("rainfall", 300, 999, {}, "looks like a code"),
        ("rainfall", 300, -99, {}, "read as no data"),
        ("rainfall", 12, 13, {"units": ["inch"]}, "band is in inch"),
        ("rainfall", 30, 40, {"units": ["mm/h"]}, "band is in mm/h"),
        ("mean_annual_rain", 2.4, 2.5, {}, "must be 100 to"),
        ("mean_annual_rain", 24_000, 25_000, {}, "must be 100 to"),
        ("mean_annual_rain", 200, 210, {}, "below the 500 mm"),
        ("mean_annual_rain", 2400, 32767, {}, "read as no data"),
        ("mean_annual_rain", 2400, 0, {"units": ["mm/year"]}, ""),
        ("rainfall", 300, 0, {"units": ["kg m-2"]}, ""),
        ("rainfall", 300, -9999, {}, ""),
    ],
)
def test_a_raster_of_rain(tmp_path, name, usual, odd, keys, why):
    values = np.full((60, 80), usual, "float32")
    values[20:30, 20:30] = odd
    paths = {"dem": raster(tmp_path / "dem.tif", plane_cells()), name: raster(tmp_path / "r.tif", values, **keys)}
    said = [each for each in told(lambda problems: read(problems, **paths)).splitlines() if each.startswith(name)]
    assert why in "".join(said)
    assert bool(said) == bool(why)


@pytest.mark.parametrize(("key", "value"), [("rain_mm", 4500), ("mean_annual_mm", 240)])
def test_rain_as_a_setting(key, value):
    assert f"{key} is {value}" in told(lambda problems: read(problems, {"storm": {key: value}}))


def as_toml(table, title=""):
    text = "".join(f"{key} = {value}\n" for key, value in table.items() if not isinstance(value, dict))
    parts = (as_toml(value, f"{title}.{key}".lstrip(".")) for key, value in table.items() if isinstance(value, dict))
    return (f"[{title}]\n" if title else "") + text + "".join(parts)


def numbers_in(table):
    for key, value in table.items() if isinstance(table, dict) else enumerate(table):
        yield from numbers_in(value) if isinstance(value, dict | list) else [(table, key)]


def test_every_number_of_a_model_file_with_its_point_three_places_out(tmp_path):
    model = tomllib.loads(SHIPPED_MODEL.read_text(encoding="utf-8"))
    del model["provenance"]
    path = tmp_path / "model.toml"

    def said():
        path.write_text(as_toml(model), encoding="utf-8")
        return told(lambda problems: warn_of_unlikely(read_runout_model(path), problems))

    assert not said()
    for holder, key in numbers_in(model):
        if right := holder[key]:
            holder[key] = right * 1000
            assert said(), (holder, key)
            holder[key] = right


def test_a_factor_by_the_record_that_lost_its_point(tmp_path):
    factors = tomllib.loads(SHIPPED_FACTORS.read_text(encoding="utf-8"))
    del factors["provenance"]
    path = tmp_path / "factors.toml"
    for value, is_told in ((1.134, False), (1134, True)):
        factors["runout"]["strikes"]["building"][0] = value
        path.write_text(as_toml(factors), encoding="utf-8")
        said = told(lambda problems: read(problems, {"record": {"factors": path}}))
        assert ("`runout.strikes.building` has 1134" in said, bool(said)) == (is_told, is_told)


def test_a_models_rocks_are_spelt_as_the_geologys(tmp_path):
    path = tmp_path / "model.toml"
    text = SHIPPED_MODEL.read_text(encoding="utf-8")
    path.write_text(text.replace("[sources.rock]", '[sources.rock]\n" Fine  Tuff" = 5\n"17.0" = 2'), encoding="utf-8")
    assert {"fine tuff": 5, "17": 2}.items() <= read_runout_model(path).sources.rock.items()
    path.write_text(text.replace("[sources.rock]", '[sources.rock]\n"GRANITE" = 5'), encoding="utf-8")
    with pytest.raises(InputError, match="two factors"):
        read_runout_model(path)


def test_rocks_named_by_long_numbers_stay_apart(tmp_path):
    rocks = ["9" * 5000, "12345678901234567890", "12345678901234567891"]
    path = layer(tmp_path / "g.geojson", {"rock": rocks}, [box(20 * n, 0) for n in range(3)])
    geology = read(geology=path).geology
    assert {geology.name_of(code) for code in (1, 2, 3)} == set(rocks)


def test_shares_and_flags_that_a_shapefile_saved_as_zero(tmp_path):
    columns = {"use_main": [0.0, 0, 0], "use_lobby": [0, 0.2, 1], "occupied": [0, 0, 1], "facility_id": list("abc")}
    problems = Problems()
    found = frame("buildings", layer(tmp_path / "b.shp", columns, [box(20 * n, 0) for n in range(3)]), problems)
    assert found["use_main"].isna().tolist() == [True, True, False]
    assert [name in "".join(problems.warnings) for name in ("use_main is 0", "occupied is 0")] == [True, True]


def test_an_empty_ground_floor_in_any_other_format(tmp_path):
    site = Site(tmp_path).add("buildings", [shapely.box(0, -22, 12, -10)], storeys=3, use_main=0.0, use_lobby=0.0)
    warnings = site.run("[uncertainty]\ndraws = 0\n[runout]\nenabled = false\n").summary["warnings"]
    assert any("add up to less than 1" in each for each in warnings)
