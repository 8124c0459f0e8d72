"""The settings and outputs of the first sizing of new barriers."""

from typing import Annotated

import pydantic

from hkqra_gis.spec.decisions import VERDICTS
from hkqra_gis.spec.field import Field
from hkqra_gis.spec.section import Amount, AmountOrZero, Section, Years

OUTCOMES = ("recommended", "no_room", "little_effect", "not_traced")
"""What came of designing for one catchment."""
NOT_RUN = {
    "no_dem": "it needs the input `dem`, to find where debris runs",
    "no_facilities": "it needs the input `buildings` or `routes`, to place a barrier above them",
    "runout_off": "it needs the runout model, which did not run",
    "no_outlines": "it needs catchments with outlines, to trace their debris",
    "turned_off": "barrier_design.top is 0",
}
"""Why a run with hillsides has no design."""
WORKS_SOURCES = ("supplied", "barrier_option", "default")


class BarrierDesignSettings(Section):
    """`[barrier_design]`: a first sizing of a barrier at each top catchment. The three costs are assumed."""

    top: Annotated[int, pydantic.Field(ge=0, le=100_000)] = 30
    """The number of catchments to design for, from the top of the ranking. With 0, there is no design."""
    return_period_years: Years = 1000.0
    """That of the design event, as in the Sha Tin paper."""
    max_capacity_m3: Annotated[float, pydantic.Field(ge=50, le=200_000)] = 10_000.0
    """The most that one barrier is taken to hold."""
    max_length_m: Annotated[float, pydantic.Field(ge=10, le=1000)] = 200.0
    """The longest line to consider."""
    clearance_m: Annotated[float, pydantic.Field(ge=0, le=100)] = 3.0
    """The least distance from a barrier to a building, or to the edge of a route."""
    fixed_cost_hkd: Amount = 1e6
    """The part of a barrier's cost that does not depend on its size."""
    cost_per_m_hkd: AmountOrZero = 25_000.0
    """The cost of each metre of its length."""
    cost_per_m3_hkd: AmountOrZero = 1000.0
    """The cost of each cubic metre of its capacity."""


_PLL = "deaths/year"
OUTPUT_FIELDS = (
    Field(
        "barrier_design",
        "text",
        "Whether a barrier is recommended, or why not; blank if none was sought",
        choices=OUTCOMES,
    ),
    Field("design_volume_m3", "number", "The volume of the design event: by default, the 1,000-year landslide", "m³"),
    Field("cost_hkd", "number", "The barrier's cost, by the assumed rule of [barrier_design]", "HK$"),
    Field(
        "pll_removed_report_191",
        "number",
        "The catchment's PLL that it removes, by Report 191",
        _PLL,
        label="PLL removed, by Report 191",
    ),
    Field(
        "pll_removed_runout",
        "number",
        "The catchment's PLL that it removes, by the runout model",
        _PLL,
        label="PLL removed, by the runout model",
    ),
    Field(
        "share_removed", "number", "The share of the catchment's PLL that it removes", label="Share of the risk removed"
    ),
    Field(
        "verdict_after",
        "text",
        "The verdict on the catchment's assessment unit with this barrier alone added",
        choices=VERDICTS,
        label="Verdict that would remain",
    ),
    Field("recommended", "flag", "The one option that is recommended for its catchment"),
    Field(
        "option_capacity_m3",
        "number",
        "The capacity of the recommended barrier",
        "m³",
        label="Recommended barrier's capacity",
    ),
    Field(
        "option_length_m", "number", "The length of the recommended barrier", "m", label="Recommended barrier's length"
    ),
    Field(
        "option_share_report_191",
        "number",
        "The share of the PLL that it removes, by Report 191",
        label="Share that it removes, by Report 191",
    ),
    Field(
        "option_share_runout",
        "number",
        "The share of the PLL that it removes, by the runout model",
        label="Share that it removes, by the runout model",
    ),
    Field(
        "works_source",
        "text",
        "Where a catchment's effectiveness_used comes from",
        choices=WORKS_SOURCES,
        label="Source of the works' effect",
    ),
)
