"""What is said of a site's priority, its progress and what to check first."""

import pandas as pd

from hkqra_gis.spec.inputs import FINISHED
from hkqra_gis.spec.programme import CHECKS
from hkqra_gis.style import words
from hkqra_gis.style.language import tr

FIRST_CALENDAR_YEAR = 1900
"""A lower year is counted from the programme's start."""
CHECK_FIGURES = tuple(f"if_{code}" for code in CHECKS)
"""The priority that a site would have if a check went the other way. `judge` adds them, for its sentences to quote."""


def check_figures(sites: pd.DataFrame) -> pd.DataFrame:
    """Read `CHECK_FIGURES` out of the column `checks`."""
    listed = sites.reindex(columns=["checks"])["checks"].astype("str").dropna()
    found = {f"if_{code}": listed.str.extract(rf"\b{code}=(\d+)", expand=False) for code in CHECKS}
    return pd.DataFrame(found, listed.index).astype(float).reindex(sites.index)


def checks(sites: pd.DataFrame) -> dict[str, pd.Series | bool]:
    """Say what to check first, and where the site would then stand."""
    other = check_figures(sites)
    has = other.notna().set_axis(list(CHECKS), axis=1)
    rises = other.lt(sites.reindex(columns=["priority"])["priority"].astype(float), axis=0)
    has_factor = sites.reindex(columns=["model_factor"])["model_factor"].notna()
    return {
        tr(
            "A footprint too small to be a home bears much of the risk. "
            "If nobody is in it, the priority is {if_small_footprint:whole}."
        ): has["small_footprint"],
        tr(
            "The height of a building below is assumed. At six storeys, the priority is {if_assumed_height:whole}."
        ): has["assumed_height"] & rises["if_assumed_height"],
        tr(
            "The height of a building below is assumed. At another height, the priority is {if_assumed_height:whole}."
        ): has["assumed_height"] & ~rises["if_assumed_height"],
        tr(
            "One building, {main_facility_id:text}, bears most of the risk. "
            "If debris cannot harm anyone there, the priority is {if_one_facility:whole}."
        ): has["one_facility"],
        tr(
            "The face is as steep as a cut, and is not in the slope catalogue supplied. If it is man-made, "
            "it should be assessed as a slope, and its priority as a hillside is {if_man_made_face:whole}."
        ): has["man_made_face"],
        tr(
            "The valley is over ten times as large as Report 191’s usual catchment. "
            "If only 2 ha of it count in that model, the priority is {if_large_valley:whole}."
        ): has["large_valley"],
        tr("A barrier’s capacity is assumed. If it holds nothing, the priority is {if_assumed_barrier:whole}."): has[
            "assumed_barrier"
        ]
        & rises["if_assumed_barrier"],
        tr("A barrier’s capacity is assumed. If it holds 2,000 m³, the priority is {if_assumed_barrier:whole}."): has[
            "assumed_barrier"
        ]
        & ~rises["if_assumed_barrier"],
        tr(
            "It reaches the edge of the elevation model. If it is twice as large, the priority is "
            "{if_edge_of_data:whole}."
        ): has["edge_of_data"],
        tr(
            "The models differ {model_factor:large}-fold. "
            "If the higher is right, the priority is {if_models_disagree:whole}."
        ): has["models_disagree"] & has_factor,
        tr("One model finds no risk. If the other is right, the priority is {if_models_disagree:whole}."): has[
            "models_disagree"
        ]
        & ~has_factor,
        tr(
            "Its standard is assumed. If it was built to modern standards, the priority is {if_assumed_standard:whole}."
        ): has["assumed_standard"],
        tr(
            "Its measured height is near a limit in the tables. Across it, the priority is {if_measured_height:whole}."
        ): has["measured_height"],
    }


def is_closed(sites: pd.DataFrame) -> pd.Series:
    """Find the sites that are finished, and have not come back on the list."""
    return sites["programme_status"].astype("str").isin(FINISHED) & sites["returned"].isna()


def progress(sites: pd.DataFrame) -> dict[str, pd.Series | bool]:
    """Say where a site stands in the order of action, and how far it has got. It repeats nothing in its `reason`."""
    sites = sites.reindex(columns=["priority", "programme_status", "returned", "study_area_id", "year", "chosen_for"])
    status, returned = (sites[name].astype("str") for name in ("programme_status", "returned"))
    has_left = is_closed(sites)
    year, chosen_for = sites["year"].astype(float), sites["chosen_for"].astype("str")
    is_placed = sites["priority"].notna() & ~has_left & ~chosen_for.isin(["priority", "neighbour"])
    return {
        tr("It is priority {priority:whole} in the order of action."): is_placed,
        tr("It is on the list for {year:year}."): year >= FIRST_CALENDAR_YEAR,
        tr("It is on the list for year {year:year}."): year < FIRST_CALENDAR_YEAR,
        tr("Its study is under way."): (status == "studying") & (chosen_for != "under_way"),
        tr("Its study found no works needed, so it has left the list."): has_left & (status == "no_works_needed"),
        tr("Its works are built, so it has left the list."): has_left & (status == "works_built"),
        **{tr(text): (returned == code) & year.isna() for code, text in words.LABELS["returned"].items()},
        tr("It is in the study area {study_area_id:text}."): sites["study_area_id"].notna(),
    }
