"""A program written against a release keeps working."""

import tomllib

import pytest

from hkqra_gis import InputError, Results, run, studies
from tests.promises.stored import FORMAT_1
from tests.promises.surface import PARTS, breaks, listed
from tests.support import hkqra


@pytest.mark.parametrize("part", PARTS)
def test_nothing_listed_is_gone_and_nothing_new_is_required(part, tmp_path):
    promised = listed(part)
    assert promised
    broken = breaks(promised, set(PARTS[part](tmp_path)))
    assert not broken, "\n".join(broken)


def test_a_loss_or_a_new_demand_is_a_break_and_growth_is_not():
    promised = {("run", "a"), ("run", "a (required)"), ("run", "b")}
    assert breaks(promised, promised - {("run", "b")}) == ["run: b is gone"]
    assert breaks(promised, promised | {("run", "b (required)")}) == ["run: b (required) is a new demand"]
    assert breaks(promised, {("run", "a"), ("run", "b"), ("run", "c"), ("new", "d (required)")}) == []


@pytest.mark.parametrize(
    ("name", "section"), [("sha_tin", "site"), ("kennedy_road", "road"), ("freeway_3", "dip_slope")]
)
def test_a_study_function_takes_the_keys_of_its_section(name, section, monkeypatch):
    monkeypatch.chdir(FORMAT_1 / "pipelines")
    sections = tomllib.loads((FORMAT_1 / "pipelines" / f"{name}.toml").read_text(encoding="utf-8"))
    results = getattr(studies, f"{section}_study")(**sections.pop(section), **sections)
    assert isinstance(results, Results)
    promised = {key for place, key in listed("results") if place == f"{name}/summary.json {section}"}
    assert promised and promised <= results.summary[section].keys()


def test_bad_input_raises_input_error_or_exits_with_2(tmp_path):
    (pipeline := tmp_path / "p.toml").write_text('[inputs]\ndem = "lost.tif"\n', encoding="utf-8")
    with pytest.raises(InputError, match=r"lost\.tif"):
        run(pipeline)
    assert hkqra("run", pipeline, "--out", tmp_path / "out").exit_code == 2
