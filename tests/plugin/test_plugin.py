import ast
import html
import json
import os
import shutil
import subprocess
import sys
import sysconfig
import tomllib
import zipfile
from pathlib import Path

import geopandas as gpd
import psutil
import pytest

import hkqra_gis
from hkqra_gis.spec.pipeline_file import InputSources
from tests.plugin.installed import install_plugin, make_wheels, script
from tests.publish.runs import layer, summary
from tests.publish.system import python_with
from tests.support import ROOT, hkqra

DATA = ROOT / "sample_data"
pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="the stand-in engines are shell scripts")


@pytest.fixture(scope="module")
def work(tmp_path_factory):
    return tmp_path_factory.mktemp("plugin")


@pytest.fixture(scope="module")
def facts(work):
    """What driver.py saw. One start of QGIS serves all the tests."""
    python = python_with("qgis.core")
    profile, environment = install_plugin(work)
    make_wheels(work / "wheels")
    crowns = gpd.read_file(DATA / "crowns.geojson")
    crowns.head(1).to_file(work / "inventory.gpkg", layer="crowns")
    crowns.set_crs(3857, allow_override=True).to_file(work / "inventory.gpkg", layer="ours")
    script(work / "old engine", "echo hkqra, version 0.0.9")
    command = [python, Path(__file__).with_name("driver.py"), profile, DATA, work]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return json.loads((work / "facts.json").read_bytes())


def test_qgis_process_screens_the_sample_to_the_commands_pll(tmp_path):
    program = shutil.which("qgis_process.bin") or shutil.which("qgis_process") or pytest.skip("no qgis_process here")
    _, environment = install_plugin(tmp_path)
    files = {"dem": "dem.tif", **{name: f"{name}.geojson" for name in ("buildings", "routes", "crowns", "slopes")}}
    layers = [f"{name.upper()}={DATA / file}" for name, file in files.items()]
    for arguments in (
        ["plugins", "enable", "hkqra"],
        ["run", "hkqra:screen", "--", *layers, f"OUTPUT={tmp_path / 'out'}"],
    ):
        done = subprocess.run([program, *arguments], env=environment, capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stdout + done.stderr
    (tmp_path / "own.toml").write_text(
        "[inputs]\n" + "".join(f"{name} = '{DATA / file}'\n" for name, file in files.items())
    )
    expected = hkqra_gis.run(tmp_path / "own.toml").summary
    for scope in ("hillsides", "slopes"):
        assert summary(tmp_path / "out")[scope]["pll"] == expected[scope]["pll"] > 0
    assert not (tmp_path / "out" / "inputs").exists(), "a plain file is read where it is"


def test_every_algorithm_has_help_and_ran(facts):
    ran = {step["algorithm"] for step in facts.values() if "percents" in step and "error" not in step}
    assert ran == facts["algorithms"].keys()
    assert all(len(each["help"]) > 100 for each in facts["algorithms"].values())
    assert {name.upper() for name in InputSources.model_fields} <= set(facts["algorithms"]["screen"]["parameters"])


def test_layers_are_used_as_qgis_shows_them(facts, tmp_path):
    gpd.read_file(DATA / "slopes.geojson").loc[lambda slopes: slopes.centroid.x < 824700].to_file(
        tmp_path / "west.gpkg"
    )
    written = tomllib.loads(Path(facts["screen"]["PIPELINE_FILE"]).read_text(encoding="utf-8"))
    assert [name for name, source in written["inputs"].items() if not source["path"].startswith("inputs/")] == [
        "crowns"
    ]
    assert written["extent"] == pytest.approx([824200, 802200, 825100, 803200], abs=2)
    (tmp_path / "own.toml").write_text(f"""
        extent = {written["extent"]}
        hillsides = {{ model = "high", update = "none" }}
        [inputs]
        dem = {{ path = '{DATA / "dem.tif"}', sea_level = 0 }}
        buildings = {{ path = '{DATA / "buildings.geojson"}', defaults = {{ protected = false }} }}
        routes = {{ path = '{DATA / "routes.geojson"}', where = "facility_class <> 'R6'" }}
        crowns = '{DATA / "crowns.geojson"}'
        slopes = "west.gpkg"
    """)
    expected = hkqra_gis.run(tmp_path / "own.toml").summary
    assert min(expected["hillsides"]["pll"], expected["slopes"]["pll"]) > 0
    assert facts["screen"]["PLL"] == pytest.approx(expected["hillsides"]["pll"] + expected["slopes"]["pll"], rel=1e-9)


def test_the_programme_is_drawn_up_and_a_year_is_bound(facts):
    written = tomllib.loads(Path(facts["screen"]["PIPELINE_FILE"]).read_text(encoding="utf-8"))
    assert written["programme"] == {"years": [2031, 2032], "catchments_per_year": 1, "slopes_per_year": 0}
    planned = summary(Path(facts["screen"]["OUTPUT"]))["yearly_programme"]
    assert (planned["catchments"], planned["slopes"]) == (2, 0)
    assert b"/Title (The list for 2032)" in Path(facts["year"]["OUTPUT"]).read_bytes()


def test_progress_rises_in_steps(facts):
    percents = facts["screen"]["percents"]
    assert percents == sorted(percents)
    assert len(set(percents)) > 5
    assert percents[-1] == 100


def test_results_load_styled_and_a_second_run_keeps_apart(facts, work):
    first, second = work / "結果 one", work / "結果 one" / "run"
    for state, folder in ((facts["loaded"], first), (facts["loaded twice"], second)):
        for is_valid, source, renderer in state["layers"].values():
            assert is_valid
            assert Path(source.partition("|")[0]).parent == folder
            assert renderer in ("RuleRenderer", "singlebandpseudocolor")
        assert state["read_only"]
        assert state["exposures"].startswith(str(folder / "risk.gpkg"))
        assert state["atlases"][f"Top catchments (Results: {folder.name})"].startswith(str(folder / "risk.gpkg"))
    assert facts["loaded twice"]["groups"] == [["Results: run", True], ["Results: 結果 one", False]]


def test_the_pipeline_file_beside_the_results_repeats_them(facts, work):
    assert "Ready to run." in facts["check"]["log"]
    assert facts["run"]["PLL"] == facts["screen"]["PLL"]
    assert "No differences in the results" in (work / "compare.html").read_text(encoding="utf-8")
    again = tomllib.loads(Path(facts["run"]["PIPELINE_FILE"]).read_text(encoding="utf-8"))
    assert again == summary(Path(facts["screen"]["OUTPUT"]))["settings_given"]


def test_a_review_is_an_editable_copy_that_never_overwrites(facts, work):
    assert facts["review"]["OUTPUT"] == str(work / "結果 one" / "review.gpkg")
    assert not facts["in review"]["read_only"]
    assert facts["in review"]["exposures"].startswith(facts["review"]["OUTPUT"])
    assert facts["own columns"] == ["remarks"]
    assert "may hold edits" in facts["review again"]["error"]


def test_applying_edits_gives_the_commands_result(facts, work, tmp_path):
    assert "Save your edits first" in facts["apply unsaved"]["error"]
    corrected = Path(facts["apply"]["OUTPUT"])
    top = layer(corrected, "catchments").set_index("catchment_id").loc[facts["top"]]
    assert (top["size_class"], top["remarks"]) == ("VL", "seen on site")
    assert facts["top"] in Path(facts["apply"]["CORRECTIONS"]).read_text(encoding="utf-8")
    first = Path(facts["screen"]["PIPELINE_FILE"])
    own = first.with_name("own.toml")
    own.write_text(f"{first.read_text(encoding='utf-8')}[inputs.corrections]\npath = 'review.gpkg'\n", encoding="utf-8")
    expected = hkqra_gis.run(own).summary["hillsides"]["pll"]
    assert summary(corrected)["hillsides"]["pll"] == expected > summary(first.parent)["hillsides"]["pll"]


def test_a_site_sheet_is_a_pdf(facts, work):
    assert facts["sheet"]["OUTPUT"] == str(work / "sheet.pdf")
    assert (work / "sheet.pdf").read_bytes().startswith(b"%PDF")


def test_explain_shows_what_the_command_prints(facts, work):
    printed = hkqra("explain", facts["screen"]["OUTPUT"], facts["top"]).stdout
    page = (work / "explain.html").read_text(encoding="utf-8")
    assert html.unescape(page.partition("<pre>")[2].partition("</pre>")[0]).split() == printed.split()


@pytest.mark.parametrize(
    ("step", "message"),
    [
        ("bad input", "translate with `values.facility_class`"),
        ("bad row", "start with an input that has a layer: dem, routes"),
        ("cancelled", "Cancelled"),
        ("old engine", f"is version 0.0.9, but this plugin needs {hkqra_gis.__version__}"),
        ("no such engine", "HKQRA_ENGINE names"),
        ("no engine", "Set up the engine"),
        ("setup without wheels", "holds no .whl files"),
    ],
)
def test_a_failure_says_why_and_leaves_no_folder(facts, work, step, message):
    said = facts[step]["error"] + facts[step]["log"]
    assert message in said
    assert "Traceback" not in said
    assert not (work / step).is_dir()


def test_no_process_is_left_and_none_saw_qgiss_variables(facts, work):
    assert max(facts["cancelled"]["percents"]) < 90
    pids = set(map(int, (work / "pids").read_text().split()))
    alive = [each for each in psutil.process_iter(["status"]) if each.pid in pids]
    assert pids
    assert [each for each in alive if each.info["status"] != psutil.STATUS_ZOMBIE] == []
    assert str(work / "qgis") not in (work / "environment").read_text()


def test_the_engine_is_set_up_offline_and_can_itself_write_the_plugin(facts, work):
    engine = Path(facts["setup"]["ENGINE"])
    assert facts["engine found"] == str(engine)
    assert engine.is_relative_to(work / "profiles" / "default")
    assert Path(facts["settings file"]).is_relative_to(work), "the test must leave this computer's settings alone"
    # Its libraries are empty stand-ins, so it borrows the real ones from behind its own package.
    own = next(engine.parent.parent.glob("lib/*/site-packages"))
    variables = os.environ | {"PYTHONPATH": os.pathsep.join([str(own), sysconfig.get_path("purelib")])}
    subprocess.run([engine, "plugin", "--out", work / "again.zip"], env=variables, cwd=work, check=True)
    with zipfile.ZipFile(work / "hkqra.zip") as first, zipfile.ZipFile(work / "again.zip") as second:
        assert {each.filename: each.CRC for each in first.infolist()} == {
            each.filename: each.CRC for each in second.infolist()
        }


def test_the_plugin_imports_only_qgis_and_the_standard_library():
    for path in (ROOT / "qgis_plugin").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_bytes(), feature_version=(3, 8))):
            names = [each.name for each in node.names] if isinstance(node, ast.Import) else []
            names += [node.module] if isinstance(node, ast.ImportFrom) and not node.level else []
            assert {name.partition(".")[0] for name in names} <= {"qgis", *sys.stdlib_module_names} - {"tomllib"}, path


def test_the_command_refuses_a_name_that_qgis_would_not_install(tmp_path):
    result = hkqra("plugin", "--out", tmp_path / "plugin.txt")
    assert (result.exit_code, list(tmp_path.iterdir())) == (2, [])
    assert ".zip" in result.stderr
