"""Next year's list in the report's opening, and a site's plan on its card."""

import pandas as pd
import pytest

from tests.publish import runs
from tests.publish.test_planned import REMARK, reviewed  # noqa: F401


@pytest.mark.parametrize(("language", "reason"), [("en", "reason"), ("zh-Hant", "reason_zh")])
def test_the_opening_lists_and_maps_the_first_year_in_the_browser(demo_folder, open_report, language, reason):
    sites = pd.read_csv(demo_folder / "programme_sites.csv").query("year == 1").sort_values("kind", kind="stable")
    page = open_report(demo_folder, suffix=f"?lang={language}")
    if page.is_visible("#no-font"):
        pytest.skip("no font for Chinese is installed")
    assert page.locator("#year-list a").all_inner_texts() == sites["site_id"].tolist()
    assert page.locator("#year-list td.number").all_inner_texts() == sites["priority"].astype(str).tolist()
    for selector in ("#record-pll", "#total-pll", "#year-map"):
        assert page.locator(selector).bounding_box()["y"] < 600
    firsts = sites.groupby(sites["study_area_id"].fillna(sites["site_id"]))["priority"].min()
    assert sorted(map(int, page.get_attribute("#year-map", "data-pins").split())) == sorted(firsts)
    page.locator("#year-list a").first.click()
    assert sites[reason].iloc[0] in page.inner_text("#chosen")
    assert sites["study_area_id"].iloc[0] in page.inner_text("#chosen")


def test_a_card_shows_a_reviewers_columns_as_text_in_the_browser(reviewed, open_report):  # noqa: F811
    card = open_report(reviewed, suffix="#site=A").locator("#chosen")
    assert card.locator("dd").all_inner_texts() == [REMARK, "123456789.25"]
    assert "It is on the list for 2031." in card.inner_text()


def test_a_year_with_no_money_says_so(tmp_path):
    page = (runs.tables_only(tmp_path, "[programme]\nbudget_per_year_hkd = 1") / "report.html").read_text("utf-8")
    opening = page[page.index('<h2 id="next-year">') : page.index('<div class="tiles">')]
    assert "Nothing is planned." in opening
    assert "The budget is too small for any site that is left." in opening
    assert "year-list" not in opening
