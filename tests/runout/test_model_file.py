import pytest

from hkqra_gis.core.errors import InputError
from hkqra_gis.hillsides.runout.parameters import SHIPPED_MODEL
from hkqra_gis.ingest.runout_model import read_runout_model


@pytest.mark.parametrize(
    ("right", "typed", "key"),
    [
        ("most_rain = 0.325", "most_rain = 32.5", "storms.most_rain"),
        ("one_year_rain = 0.", "one_year_rain = 325.", "storms.one_year_rain"),
        ("length_m = [ ", "length_m = [0.01, 0.02, 0.03, 0.04]  #", "travel.length_m"),
        ("growth = 0.", "growth = 5.", "volumes.growth"),
        ("hill_m  = [", "hill_m = [160, 350, 560]  #", "volumes.hill_m"),
        ("hill_m  = [", "hill_m = [100, 50, 20]  #", "`hill_m` must not fall"),
        ("level_factor = 0.2", "level_factor = 20", "travel.level_factor"),
        ("least_gradient_deg = 10", "least_gradient_deg = 100", "sources.least_gradient_deg"),
    ],
)
def test_a_value_in_the_wrong_unit_is_refused(tmp_path, right, typed, key):
    path = tmp_path / "model.toml"
    path.write_text(SHIPPED_MODEL.read_text(encoding="utf-8").replace(right, typed), encoding="utf-8")
    with pytest.raises(InputError, match=f"model.toml.*{key}"):
        read_runout_model(path)
