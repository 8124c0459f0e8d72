"""However a file is damaged, reading it gives a result or an InputError."""

from contextlib import suppress

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from hkqra_gis.core.errors import InputError
from hkqra_gis.core.problems import Problems
from hkqra_gis.ingest import load_pipeline, read_inputs
from hkqra_gis.spec.pipeline_file import INPUT_SPECS
from tests.ingest.made import CATCHMENTS, EXPOSURES, frame, houses, layer, text_file
from tests.ingest.test_tables import workbook

TABLES = {
    "catchments": CATCHMENTS,
    "exposures": EXPOSURES,
    "crowns": "ENTLI_NO;SLIDE_TYPE;M_WIDTH;x;y\na;R;9,5;830100,5;815900\nb;C;9999;830200;815800\n",
    "buildings": "BuildingID,BaseHeight,TopHeight,lon,lat\n1,5,20,114.11,22.28\n2,5,90,114.12,22.28\n",
    "slopes": 'slope_id,height_m,toe_group,wkt\na,9,1a,"POLYGON ((0 0, 9 0, 9 9, 0 0))"\nb,x,none,\n',
}
PIPELINE = """crs = "EPSG:2326"
extent = [830000, 815000, 831000, 816000]
[inputs]
exposures = "e.csv"
[inputs.catchments]
path = "c.csv"
where = "area_m2 > 10 AND catchment_type <> 'S'"
fields = { relief_m = "relief_m" }
values.catchment_type = { C = "T" }
defaults = { n_wide = 0 }
[hillsides]
model = "best"
"""
SCRAPS = [*",;\t\"'\n\r\0.-%=[]{}\\$ #e", "9999", "1e999", "nan", "true", "\ufeff", "坡", "0", "99999999999999999999"]
scraps = st.sampled_from([scrap.encode() for scrap in SCRAPS]) | st.binary(max_size=3)
edits = st.lists(
    st.tuples(st.integers(0, 100_000), st.sampled_from([0, 0, 1, 2, 8, 40]), scraps), min_size=1, max_size=4
)


def seeded(examples):
    return settings(
        max_examples=examples, derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
    )


def damaged(data, changes):
    for place, length, scrap in changes:
        start = place * 7919 % (len(data) + 1)
        data = data[:start] + scrap + data[start + length :]
    return data


def assert_sound(found, spec):
    assert len(found)
    assert spec.id_field is None or (found[spec.id_field].is_unique and found[spec.id_field].notna().all())
    for field in spec.fields:
        values = found[field.name].dropna()
        if field.kind in ("number", "integer"):
            assert np.isfinite(values).all()
            assert field.minimum is None or (values >= field.minimum).all()
            assert field.maximum is None or (values <= field.maximum).all()
        assert not field.choices or values.isin(field.choices).all()
    assert "geometry" not in found or found.geometry.dropna().is_valid.all()


@pytest.mark.parametrize("name", TABLES)
@seeded(40)
@given(edits)
def test_damaged_tables(tmp_path, name, changes):
    (tmp_path / "t.csv").write_bytes(damaged(TABLES[name].encode(), changes))
    with suppress(InputError):
        assert_sound(frame(name, tmp_path / "t.csv"), INPUT_SPECS[name])


@pytest.mark.parametrize("suffix", [".xlsx", ".geojson", ".parquet", ".dbf"])
@seeded(20)
@given(edits)
def test_damaged_workbooks_and_layers(tmp_path, suffix, changes):
    part = tmp_path / f"t{suffix}"
    name = "catchments" if suffix == ".xlsx" else "buildings"
    path = part.with_suffix(suffix.replace("dbf", "shp"))
    path.unlink(missing_ok=True)
    workbook(path) if suffix == ".xlsx" else layer(path, houses())
    part.write_bytes(damaged(part.read_bytes(), changes))
    with suppress(InputError):
        assert_sound(frame(name, path), INPUT_SPECS[name])


@seeded(200)
@given(edits)
def test_damaged_pipeline_files(tmp_path, changes):
    text_file(tmp_path / "c.csv", CATCHMENTS)
    text_file(tmp_path / "e.csv", EXPOSURES)
    (tmp_path / "p.toml").write_bytes(damaged(PIPELINE.encode(), changes))
    with suppress(InputError):
        for name, found in read_inputs(load_pipeline(tmp_path / "p.toml"), Problems()).frames.items():
            assert_sound(found, INPUT_SPECS[name])
