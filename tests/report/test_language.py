import re
import string
import tomllib
from collections import Counter

import pytest

from hkqra_gis.publish.report.translating import translated_template
from hkqra_gis.style import language, words
from hkqra_gis.style.language import CHINESE, catalogue, written_in
from tests.publish import runs
from tests.report import messages, reading
from tests.support import ROOT

# Files, programs and abbreviations that a Chinese reader knows by their letters.
_KEPT = r"English|ALARP|SHA-256|hkqra_gis|EPSG|\S+\.(csv|json|xlsx|tif|geojson|gpkg|toml)"
_VISIBLE_TEXT = """() => {
    const copy = document.getElementById("page").cloneNode(true);
    for (const kept of copy.querySelectorAll("[lang=en], code, #assumptions table")) kept.remove();
    const labels = [...copy.querySelectorAll("[aria-label]")].flatMap((each) => [each.ariaLabel, each.placeholder]);
    const texts = document.createTreeWalker(copy, NodeFilter.SHOW_TEXT);
    while (texts.nextNode()) labels.push(texts.currentNode.data);
    return labels.join("\\n");
}"""


def test_every_message_has_its_chinese():
    assert len(messages.messages()) > 500
    assert messages.lacking() == {}, "Run `python -m tests.report.messages`, and add its lines to style/zh_hant/."


def test_the_chinese_keeps_each_value_and_tag_and_stands_once():
    def marks(text):
        places = {(name, form) for _, name, form, _ in string.Formatter().parse(text) if name is not None}
        return places, sorted(re.findall(r"<[^>]*>", text))

    assert [english for english, chinese in catalogue().items() if marks(english) != marks(chinese)] == []
    # A template's string is put back between double quotes.
    assert [chinese for chinese in catalogue().values() if not chinese or '"' in re.sub("<[^>]*>", "", chinese)] == []
    files = (messages.PACKAGE / "style/zh_hant").glob("*.toml")
    counts = Counter(key for file in files for key in tomllib.loads(file.read_text(encoding="utf-8")))
    assert [key for key, count in counts.items() if count > 1] == []


def test_no_run_asks_for_a_message_that_is_lacking(results_of, tmp_path):
    for kind in ("sample", "awkward", "study"):
        results_of(kind)
    runs.run_file(ROOT / "pipelines/kennedy_road.toml", tmp_path)
    assert sorted(language.untranslated) == []


def test_a_template_is_split_into_whole_sentences():
    source = (
        '<p title="Two words">It holds <em>{{ a | f("x") }}</em>\n of {{ b }}.{% if c %}{{ "Not so" }}{% endif %}</p>'
    )
    chinese = {"Two words": "甲", "It holds <em>{0}</em> of {1}.": "{1}的<em>{0}</em>", "Not so": "乙"}
    expected = '<p title="甲">{{ b }}的<em>{{ a | f("x") }}</em>{% if c %}{{ "乙" }}{% endif %}</p>'
    assert translated_template(source, chinese.__getitem__) == expected


def test_chinese_counts_in_ten_thousands():
    with written_in(CHINESE):
        said = [words.toll(1 / 18_000), words.money(6.5e6), words.money(2.4e8), words.one_in(1e-5)]
    assert said == ["每1.8萬年1人死亡", "650萬港元", "2.4億港元", "10萬分之一"]
    assert words.money(6.5e6) == "HK$6.5 million"


def test_the_chinese_page_shows_no_english(open_report, demo_folder):
    page = open_report(demo_folder, suffix="?lang=zh-Hant")
    if page.is_visible("#no-font"):
        pytest.skip("no font for Chinese is installed")
    assert "模型翻譯" in page.inner_text("header")
    texts = []
    for typed in ("", "S1", "示例臺", "RD3-1", "示例山道", "西山區", "示例村"):
        page.fill("#search", typed)
        texts.append(page.evaluate(_VISIBLE_TEXT))
    reading.open_list(page, "facilities")
    texts.append(page.evaluate(_VISIBLE_TEXT))
    lines = {line.strip() for line in re.sub(_KEPT, "", "\n".join(texts)).split("\n")}
    assert [line for line in lines if re.search("[A-Za-z][a-z]{2}", line) and "Noto Sans" not in line] == []


def test_with_no_chinese_font_the_page_says_so_in_english(browser, demo_folder):
    page = browser.new_page()
    # With no font, the browser draws the same box for every character.
    page.add_init_script("CanvasRenderingContext2D.prototype.fillText = function () { this.strokeRect(2, 2, 9, 9); }")
    page.goto((demo_folder / "report.html").as_uri() + "?lang=zh-Hant")
    page.wait_for_selector("body[data-ready]")
    assert "no font for Chinese" in page.inner_text("header")
    assert page.inner_text("h1").startswith("The record of past landslides points to")
    assert not page.is_visible("#language")
    page.close()
