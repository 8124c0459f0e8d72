"""Wherever the total is given, the estimate by the record stands beside the tables' figure."""

import re

import pytest

import hkqra_gis
from hkqra_gis.publish.report.record import panels
from hkqra_gis.publish.terminal import print_summary
from hkqra_gis.style import words
from tests.publish import runs


def test_the_report_the_workbook_and_the_terminal_give_both(demo_folder, capsys):
    results = hkqra_gis.read_results(demo_folder)
    print_summary(results, demo_folder)
    page = (demo_folder / "report.html").read_text(encoding="utf-8")
    cells = [str(cell.value) for row in runs.workbook(demo_folder)["Overview"] for cell in row]
    record = results.summary["record"]
    interval = " to ".join(words.figure(record[end], 2) for end in ("pll_lower", "pll_upper"))
    for text in (capsys.readouterr().out, re.search(r'(?s)id="answer".*?</section>', page)[0], " ".join(cells)):
        text = " ".join(text.split())
        assert interval in text and "published tables" in text and "is no forecast" in text
        assert words.figure(results.summary["hillsides"]["pll"]) in text
        assert not re.search(r"expect\w* [^.]*death|deaths expected", text)
    assert f'<data id="record-pll" value="{record["pll"]}">' in page


def test_the_chart_adds_up_to_the_table(demo_folder):
    results = hkqra_gis.read_results(demo_folder)
    drawn = dict(panels(results))
    assert len(drawn) == 4
    bars = [bar for each in drawn["How often hillside debris strikes"] for bar in each.bars]
    totals = {name: sum(bar.number for bar in bars if bar.name == name) for name in ("Recorded", "Runout model")}
    # Four of the sample's hillside incidents are of 20 m³ or more, and it spans 2005 to 2024.
    expected = {"Recorded": 4, "Runout model": 20 * results.summary["runout"]["strikes_per_year"]}
    assert totals == pytest.approx(expected, rel=1e-4)
