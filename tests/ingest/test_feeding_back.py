"""Layers of risk.gpkg are inputs as they are."""

import pyogrio
import pytest

from hkqra_gis.core.problems import Problems
from tests.ingest.made import read
from tests.support import hkqra


@pytest.mark.parametrize(
    ("name", "layer", "where", "column"),
    [
        ("catchments", "catchments", None, "relief_m"),
        ("exposures", "exposures", None, "zone"),
        ("slopes", "slopes", None, "height_m"),
        ("crowns", "landslides", None, "width_m"),
        ("buildings", "facilities", "facility_class LIKE 'B%'", "storeys"),
        ("routes", "facilities", "facility_class LIKE 'R%'", "length"),
    ],
)
def test_a_layer_of_the_results_is_found_and_read_whole(demo_folder, name, layer, where, column):
    path = demo_folder / "risk.gpkg"
    problems = Problems()
    found = read(problems, **{name: {"path": path, "where": where}}).frames[name]
    written = pyogrio.read_dataframe(path, layer=layer, where=where)
    assert len(found) == len(written) > 0
    assert getattr(found, column).sum() == pytest.approx(getattr(written, column).sum())
    assert problems.warnings == []


def test_results_are_not_written_over_the_layer_that_was_fed_back(demo_folder, tmp_path):
    (tmp_path / "risk.gpkg").write_bytes(before := (demo_folder / "risk.gpkg").read_bytes())
    (tmp_path / "p.toml").write_text('[inputs]\ncatchments = "risk.gpkg"\nexposures = "risk.gpkg"')
    result = hkqra("run", tmp_path / "p.toml", "--out", tmp_path)
    assert (result.exit_code, "is an input" in result.stderr) == (2, True)
    assert (tmp_path / "risk.gpkg").read_bytes() == before
