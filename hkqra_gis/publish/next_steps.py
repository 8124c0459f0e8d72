"""What to do about a site, and what to look for there: the topics `next_step`, `works` and `on_site`."""

import pandas as pd

from hkqra_gis.publish.programme_judgements import FIRST_CALENDAR_YEAR, is_closed
from hkqra_gis.style.language import tr

Sentences = dict[str, pd.Series | bool]
MINOR_SHARE = 0.1
"""A catchment with less of its assessment unit's risk than this owes its verdict to its neighbours."""
_NUMBERS = """pll rank year priority unit_share unit_lead_rank resident_risk resident_limit programme_year
    icaf_hkd justified funded works_cost_hkd cost_used_hkd flat_cost_hkd n_buildings n_routes"""
_TEXTS = "verdict programme_status returned checks works_source catchment_type slope_type chosen_for"


def topics(layer: str, sites: pd.DataFrame, has_programme: bool) -> dict[str, Sentences]:
    """List each topic's sentences, with the sites of which each holds."""
    sites = pd.concat(
        [sites.reindex(columns=_NUMBERS.split()).astype(float), sites.reindex(columns=_TEXTS.split()).astype("str")],
        axis=1,
    )
    return {
        "next_step": _next_step(layer, sites, has_programme),
        "works": _works(sites),
        "on_site": _on_hillside(sites) if layer == "catchments" else _on_slope(sites),
    }


def for_residents(verdicts: pd.Series) -> Sentences:
    """Say what a building's own verdict calls for, which may be more than any one of its threats does."""
    return {
        tr(
            "A resident’s risk here is above the limit for existing development, so have its threats studied together."
        ): verdicts == "above_existing_limit",
        tr("A resident’s risk here is above the limit for new development, so have it studied before rebuilding."): (
            verdicts == "above_new_limit"
        ),
    }


def _next_step(layer: str, sites: pd.DataFrame, has_programme: bool) -> Sentences:
    status, verdict, year = sites["programme_status"], sites["verdict"], sites["year"]
    is_finished = is_closed(sites)
    is_open = sites["pll"].notna() & ~is_finished
    is_over = is_open & (sites["resident_risk"] > sites["resident_limit"])
    is_under_way = is_open & (status == "studying")
    is_planned = is_open & (year.notna() | sites["programme_year"].notna())
    has_own_cause = is_over | is_under_way | is_planned
    is_due = has_own_cause | (is_open & verdict.isin(["unacceptable", "intense_scrutiny", "alarp"]))
    is_minor = (sites["unit_share"] < MINOR_SHARE) & (sites["unit_lead_rank"] < sites["rank"])
    follows = is_due & is_minor & ~has_own_cause
    is_to_study = is_due & ~follows & ~is_under_way
    is_waiting = is_to_study & ~is_planned & has_programme
    is_pressing = is_over | (verdict == "unacceptable")
    if layer == "catchments":
        study = tr("Ask a geotechnical engineer for a natural terrain hazard study.")
    else:
        study = tr("Ask a geotechnical engineer to inspect it and assess its stability.")
    return {
        tr("Supply what is missing, and run the screening again."): sites["pll"].isna(),
        tr("Its works are built: keep them maintained."): is_finished & (status == "works_built"),
        tr("Its study found no works needed, which outweighs this screening."): is_finished & (status != "works_built"),
        tr("Look again after a landslide, or before building here."): is_finished,
        tr("This screening calls for no action. Look again after a landslide, or before building here."): is_open
        & ~is_due,
        tr(
            "A resident’s risk from this site alone is above the limit for existing development, "
            "{resident_limit:one_in}."
        ): is_over,
        tr("One rare landslide could kill a great many people."): is_due & (verdict == "intense_scrutiny"),
        study: is_to_study,
        tr("Finish the study that is under way."): is_under_way,
        tr(
            "This catchment brings only {unit_share:percent} of its assessment unit’s risk. Have it studied with "
            "C{unit_lead_rank:year}, which brings most, and not on its own."
        ): follows,
        tr("Begin with “What to check first”, which could change its priority."): (is_to_study | is_under_way)
        & sites["checks"].notna(),
        tr("If a site study confirms it, the risk must be reduced, whatever the cost."): is_due
        & ~follows
        & (verdict == "unacceptable"),
        tr("If that study confirms the verdict, the unit’s risk must be reduced, whatever the cost."): follows
        & (verdict == "unacceptable"),
        tr("Make the risk as low as is reasonably practicable (ALARP), weighing cost against lives."): is_due
        & ~follows
        & ~is_over
        & (verdict == "alarp"),
        tr("The programme takes it for the people that it could cut off."): is_open
        & (sites["chosen_for"] == "sole_access"),
        tr("The study is due in {year:year}."): is_open & (year >= FIRST_CALENDAR_YEAR),
        tr("The study is due in year {year:year} of the programme."): is_open & (year < FIRST_CALENDAR_YEAR),
        tr("At priority {priority:whole}, it is in no year of the programme, so it waits its turn."): is_waiting
        & ~is_pressing,
        tr("At priority {priority:whole}, it is in no year of the programme, so consider adding it."): is_waiting
        & is_pressing,
    }


def _works(sites: pd.DataFrame) -> Sentences:
    is_priced = sites["icaf_hkd"].notna() & (sites["pll"] > 0) & ~is_closed(sites)
    is_option = sites["works_source"] == "barrier_option"
    is_supplied = sites["works_cost_hkd"].notna()
    # A cost in the settings stands in for the barrier's own.
    is_flat = ~is_supplied & (~is_option | (sites["cost_used_hkd"] == sites["flat_cost_hkd"]))
    passes, fails = is_priced & (sites["justified"] == 1), is_priced & (sites["justified"] != 1)
    is_minor = (sites["unit_share"] < MINOR_SHARE) & (sites["unit_lead_rank"] < sites["rank"])
    is_required = ((sites["verdict"] == "unacceptable") & ~is_minor) | (
        sites["resident_risk"] > sites["resident_limit"]
    )
    # The topic `next_step` gives the year of a site that is on the yearly list.
    year = sites["programme_year"].where(sites["programme_year"] != sites["year"])
    return {
        tr("Works at {cost_used_hkd:money} would cost {icaf_hkd:money} for each life saved,"): is_priced & is_supplied,
        tr("Works at an assumed {cost_used_hkd:money} would cost {icaf_hkd:money} for each life saved,"): is_priced
        & ~is_supplied,
        tr("which is justified."): passes & is_supplied,
        tr("which is justified if that price holds."): passes & ~is_supplied,
        tr("which cost alone does not justify."): fails & ~is_required,
        tr("which is poor value, but a risk over the limit must still be reduced: look for cheaper works."): fails
        & is_required,
        tr("That cost is a typical one, not an estimate for this site."): is_priced & is_flat,
        tr("Those works are the recommended barrier."): is_priced & is_option,
        tr("The budget funds them."): is_priced & (sites["funded"] == 1),
        tr("The programme treats it in {programme_year:year}."): year >= FIRST_CALENDAR_YEAR,
        tr("The programme treats it in year {programme_year:year}."): year < FIRST_CALENDAR_YEAR,
    }


def _on_hillside(sites: pd.DataFrame) -> Sentences:
    return {
        tr("Fresh scars, tension cracks, seepage and loose boulders on the steep ground."): True,
        tr("Loose debris in the stream bed, and blocked culverts."): sites["catchment_type"] != "S",
        tr("Whether debris would follow the path shown, or be turned by a road, wall or platform."): True,
        tr("Who uses the ground floors that face the hillside."): sites["n_buildings"] > 0,
        tr("Traffic, queues and bus stops where debris would cross."): sites["n_routes"] > 0,
        tr("Any barrier: its capacity, its condition, and whether it is kept clear."): True,
        tr("Huts, footpaths and buildings that are not in the inputs."): True,
    }


def _on_slope(sites: pd.DataFrame) -> Sentences:
    kind = sites["slope_type"]
    return {
        tr("Cracks at the crest, erosion, and broken surface cover."): kind == "soil_cut",
        tr("Loose blocks, open joints, and joints that dip out of the face."): kind == "rock_cut",
        tr("Loose fill, settlement, and cracks in the platform above."): kind == "fill",
        tr("Bulging, tilting, cracks and blocked weepholes."): kind == "wall",
        tr("Seepage, blocked drains, and leaking pipes near the crest."): True,
        tr("Its height and angle, and the distance to what stands at the toe and the crest."): True,
        tr("Whether it has been upgraded since the record was made."): True,
        tr("Who is there, and for how long: homes, bus stops and footpaths."): True,
    }
