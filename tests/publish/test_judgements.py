"""Each judgement about a site, and its section, is made once and shown alike everywhere."""

import math
import re

import numpy as np
import pandas as pd
import pytest
import shapely

from hkqra_gis.publish import sections
from hkqra_gis.publish.judgements import Basis, judge_one, said
from hkqra_gis.publish.terminal import print_summary
from hkqra_gis.results import Results
from tests.publish import runs
from tests.support import ROOT, hkqra

BASIS = Basis({"inputs": {}, "settings": {"hillsides": {}}}, ())


@pytest.mark.parametrize(
    ("kind", "caveat", "other"),
    [
        ("sample", "zone chart is this", "runout model is this"),
        ("runout", "runout model is this", "zone chart is this"),
    ],
)
def test_the_workbook_and_explain_give_the_chosen_models_caveat(results_of, kind, caveat, other):
    folder = results_of(kind)
    for text in (runs.sheets(folder)["Summary"].to_csv(), hkqra("explain", folder, "C1").output):
        assert caveat in text
        assert other not in text


def test_zones_that_came_with_the_exposures_rest_on_no_chart():
    summary = {"hillsides": {}, **BASIS.summary}
    assert Basis(summary, ["exposures"]).caveats() == []
    assert len(Basis(summary, ["exposures", "flow_paths"]).caveats()) == 1


def test_the_terminal_says_which_ground_each_storm_counts(results_of, tmp_path, capsys):
    summary = runs.summary(results_of("runout"))
    print_summary(Results(layers={}, tables={"problems": pd.DataFrame()}, rasters={}, summary=summary), tmp_path)
    counts = dict(re.findall(r"The storm (.*) \(Runout model\): (\S+) landslides", capsys.readouterr().out))
    assert counts == {
        "in the catchments alone": f"{summary['storm']['landslides']:.3g}",
        "on all ground, in a catchment or not": f"{summary['storm']['runout']['landslides']:.3g}",
    }


def test_a_sites_figures_fill_its_sentences():
    site = judge_one("catchments", {"pll": 0.001, "pll_unmitigated": 0.004}, BASIS)
    assert said(site, "barriers") == ["Barriers remove 75% of the risk. Without them it would be 0.004 deaths a year."]
    assert said(site, "agreement") == said(site, "works") == said(site, "assumed") == []
    slope = judge_one("slopes", {"pll": 0.001, "supplied": "toe_group,standard", "programme_year": 2031.0}, BASIS)
    assert said(slope, "assumed")[1] == "Derived or assumed, not supplied: height, crest facility."
    assert said(slope, "works") == ["The programme treats it in 2031."]


def test_a_facility_stands_at_its_own_distance_and_knows_if_the_main_path_reaches_it():
    # The path falls 50 m to the south over 100 m, then turns back.
    path = shapely.LineString([(0, 100, 60), (0, 40, 30), (0, 0, 10), (-5, 10, 9)])
    (profile,) = sections.ground_profiles(np.array([path]))
    assert list(profile.coords) == [(0, 60), (60, 30), (100, 10), (100, 9)]
    exposures = pd.DataFrame(
        {
            "geometry": shapely.points([(0, -4), (30, 25), (30, 25), (0, 0)]),
            "top_distance_m": [104, 20, 20, None],
            "top_elevation_m": [60, 40, 40, None],
            "ground_elevation_m": 10,
        }
    )
    lines = sections.sight_lines(exposures, np.array([path, path, None, path]), pd.DataFrame(index=range(4)))
    assert lines["foot_m"].tolist() == pytest.approx([104, 20, 20, math.nan], nan_ok=True)
    assert lines["is_off_path"].tolist() == [False, True, True, True]


def test_a_slopes_sketch_follows_its_angles():
    slope = runs.SLOPE | {"height_m": 10, "shadow_angle_deg": 30, "crest_distance_m": 4}
    changes = [
        {"angle_deg": 60, "crest_group": "2a"},
        {"shadow_angle_deg": 60},
        {"slope_type": "wall"},
        {"height_m": 0},
    ]
    sketches = sections.slope_sketches(pd.DataFrame([slope | change for change in changes]))
    steep_m, gentle_m = 10 / math.sqrt(3), 10 * math.sqrt(3)
    expected = [[steep_m, gentle_m, 4], [steep_m, steep_m, math.nan], [0, gentle_m, math.nan], [math.nan] * 3]
    np.testing.assert_allclose(sketches[["toe_m", "foot_m", "back_m"]], expected, atol=1e-9)


def test_one_place_reads_which_model_was_chosen():
    # The setting's name may stand in prose, between backticks or at the start of a message.
    reading = re.compile(r"""(?<![`'"])hillsides\.method\b|(\[|get\()["']method["']""")
    files = (path for kind in ("py", "html", "js") for path in (ROOT / "hkqra_gis").rglob(f"*.{kind}"))
    assert [path.name for path in files if reading.search(path.read_text(encoding="utf-8"))] == ["hillside_models.py"]
