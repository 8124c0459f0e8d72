import pandas as pd
import pytest
import shapely

from tests.hillsides.made import Site, road


def trail(*ups, along=0):
    return shapely.LineString([(along, up) for up in ups])


@pytest.mark.parametrize("bearing", [0, 50])
def test_slides_a_metre_either_side_of_each_limit_are_told_apart(tmp_path, bearing):
    # The house's uphill wall is at 0. Trails of 80 m have a limit of 40 m; those of 125 m, one of 50 m.
    slides = {
        "crown_in": (99, 90),
        "crown_out": (101, 90),
        "toe_in": (119, 39),
        "toe_out": (121, 41),
        "long_in": (174, 49),
        "long_out": (176, 51),
    }
    site = Site(tmp_path, bearing_deg=bearing).houses(house=(0, 0))
    site.add("crowns", [shapely.Point(0, ups[0]) for ups in slides.values()], landslide_id=list(slides))
    lines = [trail(*ups[:: 1 if index % 3 else -1]) for index, ups in enumerate(slides.values())]
    found = site.add("trails", lines, landslide_id=list(slides)).run().landslides.set_index("landslide_id")
    assert set(found.index[found["near_crown"]]) == {"crown_in"}
    assert set(found.index[found["near_toe"]]) == {"toe_in", "long_in"}
    assert set(found.index[found["credible_path"]]) == {"crown_in", "toe_in", "long_in"}


def test_distance_to_a_route_runs_to_its_edge(tmp_path):
    site = Site(tmp_path).add("routes", [road(-10)], facility_class="R3", width_m=20)
    found = (
        site.add("crowns", [shapely.Point(0, 99), shapely.Point(0, 101)], landslide_id=["in", "out"]).run().landslides
    )
    assert found["near_crown"].tolist() == [True, False]


def test_a_near_slide_needs_a_path_and_a_ruling_beats_the_test(tmp_path):
    crowns = {"above": (0, 50), "aside": (70, 30), "below": (250, 60), "denied": (2, 50), "upheld": (72, 30)}
    site = Site(tmp_path).houses(house=(-10, 0), on_slope=(120, 250))
    rulings = pd.array([None, None, None, False, True], dtype="boolean")
    site.add(
        "crowns", [shapely.Point(place) for place in crowns.values()], landslide_id=list(crowns), validated=rulings
    )
    results = site.run()
    assert results.landslides["near_crown"].tolist() == [True, True, False, True, True]
    assert results.landslides["credible_path"].tolist() == [True, False, False, False, True]
    historical = results.catchments.set_index("catchment_id")["historical"]
    assert historical[results.landslides["catchment_id"][0]]
    assert not historical[results.exposures.query("facility_id == 'on_slope'")["catchment_id"]].any()


def test_trails_join_by_position_and_fill_the_catchments_fields(tmp_path):
    site = Site(tmp_path).houses(house=(-10, 0))
    crowns = [shapely.Point(0, up) for up in (150, 100, 40)]
    site.add("crowns", crowns, age=["recent", "relict", None], width_m=[20, 19.9, 30])
    results = site.add("trails", [trail(80, 148), trail(100, 90), trail(190, 170)]).run()
    assert sorted(results.landslides["trail_m"].fillna(0)) == pytest.approx([0, 10, 20, 68])
    counted = results.catchments.iloc[0][["n_recent", "n_relict", "n_wide", "max_trail_m", "sum_trail_m"]]
    assert counted.tolist() == pytest.approx([3, 1, 2, 68, 98])
    assert {"no crown matches", "no trail matches"} <= set(results.problems["problem"])


def test_no_inventory_is_not_evidence_of_no_landslides(tmp_path):
    site = Site(tmp_path).houses(house=(-10, 0))
    half, none = (site.run(f"[hillsides]\nupdate = '{update}'") for update in ("half", "none"))
    assert half.summary["hillsides"]["pll"] == none.summary["hillsides"]["pll"] > 0
    assert half.problems["action"].str.contains("theoretical").any()
    elsewhere = site.add("crowns", [shapely.Point(300, 100)]).run()
    assert elsewhere.summary["hillsides"]["pll"] == pytest.approx(none.summary["hillsides"]["pll"] / 2)


def test_an_entli_run_with_the_old_periods_is_warned_of(tmp_path):
    site = Site(tmp_path).houses(house=(-10, 0))
    assert not site.add("crowns", [shapely.Point(0, 50)]).run().summary["warnings"]
    site.add("crowns", [shapely.Point(0, 50)], ENTLI_NO=["09SEB0001E"], SLIDE_TYPE=["O"])
    assert any("ENTLI" in warning for warning in site.run().summary["warnings"])
    assert not any("ENTLI" in warning for warning in site.run("[hillsides]\nrecent_years = 60").summary["warnings"])
