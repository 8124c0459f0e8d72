"""The options for a new barrier, on the sample's cards."""

import pytest

from hkqra_gis.ingest.result_folder import ResultFolder


@pytest.mark.parametrize(
    ("language", "caveat"), [("en", "not a design to build from"), ("zh-Hant", "並非可供施工的設計")]
)
def test_the_card_has_a_row_for_each_option_in_the_browser(demo_folder, open_report, language, caveat):
    options = ResultFolder(demo_folder).layer("barrier_options")
    chosen = options.query("recommended").iloc[0]
    card = open_report(demo_folder, suffix=f"?lang={language}#site={chosen['catchment_id']}").locator(".card").first
    capacities = card.locator(".options td:first-child")
    own = options["capacity_m3"][options["catchment_id"] == chosen["catchment_id"]]
    assert capacities.all_inner_texts() == [f"{each:,.0f}" for each in own]
    assert capacities.locator("strong").all_inner_texts() == [f"{chosen['capacity_m3']:,.0f}"]
    assert caveat in card.inner_text()
