import re
from collections import Counter

import pytest

from hkqra_gis.spec.pipeline_file import STUDY_SECTIONS, PipelineFile
from hkqra_gis.style import run_messages, words
from hkqra_gis.style.language import CHINESE, written_in
from hkqra_gis.style.run_messages import END, START, plain_warnings, read
from tests.publish import runs
from tests.report import reading
from tests.report import run_messages as recorded


def test_every_problem_and_action_has_its_chinese_and_every_warning_its_meaning():
    source = recorded.package()
    assert len(list(source.recorded())) > 330
    assert recorded.lacking(source) == {}, "Add these to hkqra_gis/style/run_messages."


def test_no_new_call_hides_its_text():
    """The text of these comes through a table or an exception. `recorded` reads it where it is made."""
    source = recorded.package()
    nodes = [node for *both, _ in source.recorded() for node in both if node]
    assert {node.path for node in nodes if recorded.VALUE in source.texts(node)} <= {
        *("assessment/review/interpreting.py", "assessment/review/listing.py", "assessment/review/rounds.py"),
        *("decisions/programme/budget.py", "decisions/proposed/stage.py", "slopes/catalogue.py", "slopes/stage.py"),
        *("ingest/formats/gdal_layers.py", "ingest/formats/sheets.py"),
        *("ingest/vector/fields.py", "ingest/vector/layers.py", "ingest/vector/repeats.py"),
    }


def test_a_new_message_is_found_however_it_reaches_its_call():
    module = """
_WHY = {"a": "it is upside down"}
def _tell(problems, what):
    problems.note("dem", f"no {what}", "left out")
def run(problems, n, key):
    problem = f"{n:,} moons are {'full' if n else 'not yet full'}"
    (problems.warn if n else problems.note)("dem", problem, _WHY[key])
    _tell(problems, "green cheese")
    problems.warn("dem", "a closed line", "left out")
"""
    assert set(recorded.lacking(recorded.Source({"new.py": module}))) == {
        "{0} moons are full",
        "{0} moons are not yet full",
        "it is upside down",
        "no green cheese",
        "a closed line",  # It has Chinese, but no meaning as a warning.
    }


def test_each_pattern_stands_once_and_its_chinese_keeps_every_value():
    patterns = list(run_messages.patterns())
    assert [english for english, count in Counter(each.english for each in patterns).items() if count > 1] == []
    for english, chinese, *_ in patterns:
        places = re.findall(r"\{(\d)\}", english)
        assert places == [str(place) for place in range(len(places))], english
        assert sorted(re.findall(r"\{(\d)\}", chinese)) == places, english
        assert chinese.count("`") % 2 == 0, english
        # No other pattern takes its message, and puts the values elsewhere.
        numbers = [str(701 + place) for place in range(len(places))]
        filled = [re.sub(r"\{(\d)\}", lambda place: numbers[int(place[1])], text) for text in (english, chinese)]  # noqa: B023
        assert read(filled[0]).chinese == filled[1] or not read(filled[0]).is_known, english


@pytest.mark.parametrize(
    ("english", "chinese"),
    [
        ("3 of 1,200 records have no storeys", "1,200項記錄中，有3項沒有層數"),
        ("a stray vertex lies far from the rest of B1, B2 and 7 more", "<B1, B2>及另外7項有一個頂點遠離其他頂點"),
        (
            'z is "true or false", not a number, above 0 (m)',
            "<z>為「<true or false>」，而非數字，大於0（<m>）",
        ),
        ("east.shp: the cells A1:A3 are merged", "<east.shp>：儲存格<A1:A3>已合併"),
        ("height_m is missing; standard is missing", "缺少<height_m>；缺少`standard`"),
        ("no such message was ever written", "<no such message was ever written>"),
    ],
)
def test_values_are_carried_over_and_what_stays_english_is_marked(english, chinese):
    assert read(english).chinese == chinese.replace("<", START).replace(">", END)


def test_every_input_and_section_that_a_message_may_name_has_a_chinese_name():
    source = recorded.package()
    names = {*PipelineFile.model_fields["inputs"].annotation.model_fields, *STUDY_SECTIONS}
    names |= {name for call in source.calls["warn"] if len(call.args) == 3 for name in source.texts(call.args[0])}
    with written_in(CHINESE):
        labels = [words.label(name.split(".")[0], "input") for name in names - {recorded.VALUE}]
    assert [label for label in labels if label.isascii()] == []


def test_a_warning_is_parted_at_the_right_semicolon_and_like_ones_share_a_sentence():
    warnings = [
        "dem: spikes or pits stand far above or below all the ground around them, near (1, 2); "
        "read as holes, and interpolated; check the DEM there",
        "barriers: 8 of 9 have no capacity_m3; taken as 500 m³, which overrates a boulder fence",
        "dem: gaps of 25 to 100 m in the data cross high ground, near (3, 4); left out",
        "own: a study of one's own says this; and did that",
    ]
    holes, barriers, own = plain_warnings(warnings)
    assert holes.details == [f"{warnings[0]}.", f"{warnings[2]}."]
    assert "risk below it is higher than shown" in barriers.means
    assert "may change the figures" in own.means
    with written_in(CHINESE):
        holes, _, own = plain_warnings(warnings)
    assert holes.details[0].endswith("，位置約在(1, 2)；當作空洞並予以內插；請檢查該處的數碼地形模型。")
    assert f"{START}a study of one's own says this{END}" in own.details[0]


@pytest.mark.parametrize("kind", ["sample", "awkward", "study"])
def test_all_that_real_runs_record_is_translated(results_of, kind):
    problems = reading.table(results_of(kind), "problems")
    messages = {*problems["problem"], *problems["action"]}
    assert messages
    assert [each for each in messages if not read(each).is_known] == []
    left = [text for each in messages for text in read(each).left_in_english() if f'"{text}"' not in each]
    assert [text for text in left if re.search(r"\b[a-z]+ [a-z]+\b", re.sub('".*?"', "", text))] == []


def test_the_front_page_says_what_a_warning_means_and_folds_the_rest_away(open_report, results_of):
    folder = results_of("awkward")
    warnings = runs.summary(folder)["warnings"]
    for language, letters in (("en", "[a-z]"), ("zh-Hant", "[一-鿿]")):
        page = open_report(folder, suffix=f"?lang={language}")
        if page.is_visible("#no-font"):
            pytest.skip("no font for Chinese is installed")
        shown = page.inner_text(".warnings ul")
        assert len(re.findall(letters, shown)) > 30
        assert not re.search("[_`=]" if language == "en" else "[A-Za-z]", shown)
        details = page.locator(".warnings details p")
        assert details.count() == len(warnings) > 0
        assert not details.first.is_visible()
        page.locator(".warnings summary").first.click()
        assert details.first.is_visible()
    for cell in page.locator(".warnings details p, #problems td:not(.quiet)").all_text_contents():
        assert re.search(letters, cell), cell
    assert "{0} of {1} lines have no lanes" not in (folder / "report.html").read_text(encoding="utf-8")
