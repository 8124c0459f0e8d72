import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from hkqra_gis.publish.study_charts import write_study_charts
from hkqra_gis.spec.decisions import CriteriaSettings
from hkqra_gis.spec.outputs import OUTPUT_FIELDS
from hkqra_gis.studies import road_study, site_study
from hkqra_gis.style.charts import draw_fn_chart, new_chart
from tests.studies.test_road import ROAD
from tests.studies.test_site import PATHS, SITE
from tests.support import ROOT, hkqra


def run(name, study, out, printed, charts):
    result = hkqra("run", ROOT / "pipelines" / f"{name}.toml", "--out", out)
    assert result.exit_code == 0, result.output
    assert printed in result.output
    assert len(list(out.glob(f"{study}*.png"))) == charts
    columns = {column for path in out.glob("*.csv") for column in pd.read_csv(path, nrows=0)}
    assert columns - set(OUTPUT_FIELDS) == set()
    return json.loads((out / "summary.json").read_text(encoding="utf-8"))[study]


def test_freeway_3(tmp_path):
    found = run("freeway_3", "dip_slope", tmp_path, "risk level hazardous", 4)
    assert (round(found["failure_probability"], 2), found["least_force_percent"]) == (0.61, None)


def test_kennedy_road(tmp_path):
    found = run("kennedy_road", "road", tmp_path, "the risk is unacceptable", 4)
    assert (found["vehicles_hit"], found["persons_hit"]) == pytest.approx((2.33e-3, 1.27e-2), rel=0.01)


def test_sha_tin(tmp_path):
    found = run("sha_tin", "site", tmp_path, "Illustrative", 4)
    assert pd.read_csv(tmp_path / "fn_curve.csv").query("scope == 'site'")["frequency"].sum() == pytest.approx(
        found["pll"]
    )
    expected = [each["pll"] for each in found["conditions"].values()]
    for name in ("segments", "sub_catchments", "facilities", "exposures"):
        table = pd.read_csv(tmp_path / f"site_{name}.csv")
        assert table.groupby("condition", sort=False)["pll"].sum().tolist() == pytest.approx(expected)


def test_the_fn_chart_draws_each_value_up_to_its_n_and_takes_names_as_text():
    figure, (axes,) = new_chart("From HK$5M to $^{")
    draw_fn_chart(axes, {"HK$5M or $_{": np.array([1e-3, 1e-4]), "nil": np.zeros(0)}, CriteriaSettings())
    figure.draw_without_rendering()
    assert axes.lines[0].get_xydata()[1:3].tolist() == [[1, 1e-3], [2, 1e-4]]


@pytest.mark.filterwarnings("error")
def test_studies_with_no_risk_still_draw(tmp_path):
    option = {"name": "wall", "cost_hkd": 1e6, "changes": [{"retained": [1, 1, 1]}]}
    site = site_study(**SITE | {"paths": PATHS.assign(distance_m=500)}, conditions=[option])
    road = road_study(**ROAD, annual_failure_probability=0)
    charts = [*write_study_charts(site, tmp_path), *write_study_charts(road, tmp_path)]
    assert [chart["name"] for chart in charts] == ["site_fn_curves", "site_options", "road_fn_curve", "road_vehicles"]


def test_a_run_without_studies_does_not_import_matplotlib():
    code = (
        "import sys, pathlib, hkqra_gis; from hkqra_gis.publish.study_charts import write_study_charts;"
        "write_study_charts(hkqra_gis.Results(), pathlib.Path()); print('matplotlib' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True, cwd=ROOT).strip() == "False"
