import re

from tests.publish.runs import tables_only
from tests.support import hkqra


def diff(*arguments):
    result = hkqra("diff", *arguments)
    assert result.exit_code == 0, result.output
    return re.sub(" +", " ", result.output)


def test_the_same_run_from_moved_files_has_no_differences(results_of, tmp_path):
    text = diff(results_of("tables"), tables_only(tmp_path))
    assert "The inputs, settings and software are the same." in text
    assert "No differences in the results" in text


def test_new_gone_and_reranked_sites_are_listed_with_the_cause(results_of, tmp_path):
    text = diff(results_of("tables"), tables_only(tmp_path, zones=(4, 2, 5), ids="ABD"))
    assert "1 new, 1 gone, 2 re-ranked, 1 with another PLL; 0 unchanged." in text
    assert re.search(r"New\n-+\n.*\n.*\n D 3 ", text)
    assert re.search(r"Gone\n-+\n.*\n.*\n C 3 ", text)
    assert re.search(r"\n A 1 2 \S+ \S+ -\S+% zone 1 -> 4 \(road A\)\n", text)
    assert re.search(r"\n B 2 1 (\S+) \1\n", text)
    assert " catchments changed " in text
    assert "Settings" not in text


def test_changed_settings_are_named_and_lists_are_cut_only_on_request(results_of, tmp_path):
    doubled = tables_only(tmp_path, "[hillsides]\nrecognition = [0.2, 0.45, 0.5, 0.5]")
    text = diff(results_of("tables"), doubled, "--top", 1)
    assert " hillsides.recognition - [0.2, 0.45, 0.5, 0.5]\n" in text
    assert re.search(r" hillsides.pll \S+ \S+ \+100.0%\n", text)
    assert "and 2 more; --top 0 lists all" in text
    assert "Inputs" not in text
    assert "more;" not in diff(results_of("tables"), doubled, "--top", 0)


def test_runs_of_different_kinds_can_be_compared(results_of):
    text = diff(results_of("slopes"), results_of("tables"))
    assert " slopes removed " in text
    assert "0 new, 2 gone" in text
    assert "3 new, 0 gone" in text
    assert " dip_slope.risk_level hazardous -" in diff(results_of("study"), results_of("nothing found"))
    assert "No differences" in diff(results_of("awkward"), results_of("awkward"))
