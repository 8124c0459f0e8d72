"""What each study in the one list must provide, so that a new one is told what it lacks."""

import subprocess
import sys
import tomllib

import pytest

from hkqra_gis.spec.pipeline_file import STUDY_SECTIONS, nothing_to_run
from hkqra_gis.studies.lookup import study_named, templates_of
from tests.support import ROOT


@pytest.mark.parametrize("name", STUDY_SECTIONS)
def test_a_study_is_whole(name):
    assert study_named(name).prefix.startswith(name)
    assert {path.name for path in templates_of(name).iterdir()} >= {"answer.html", "section.html"}
    assert all(spec.name.startswith(f"{name}.") for spec in STUDY_SECTIONS[name].input_specs)
    assert f"[{name}]" in nothing_to_run()


def test_every_study_folder_is_listed_and_kept_apart_from_the_others():
    folders = {path.parent.name for path in (ROOT / "hkqra_gis" / "studies").glob("*/study.py")}
    assert folders == set(STUDY_SECTIONS)
    contracts = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["tool"]["importlinter"][
        "contracts"
    ]
    independent = {module for each in contracts if each["type"] == "independence" for module in each["modules"]}
    assert independent >= {f"hkqra_gis.studies.{name}" for name in folders}


def test_a_study_is_not_imported_until_it_is_used():
    code = (
        "import sys, hkqra_gis.pipeline, hkqra_gis.tools.check;"
        "print([name for name in sys.modules if name.startswith('hkqra_gis.studies.') and name.endswith('.study')])"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True, cwd=ROOT).strip() == "[]"
