"""The order of action and the yearly programme: their settings and their columns."""

from typing import Annotated, Any, Self

import pydantic

from hkqra_gis.spec.field import Field
from hkqra_gis.spec.section import AmountOrZero, Fraction, Length, Section, Weight
from hkqra_gis.spec.slopes import SlopeRules

CHECKS = (
    "small_footprint",
    "assumed_height",
    "one_facility",
    "man_made_face",
    "large_valley",
    "assumed_barrier",
    "edge_of_data",
    "models_disagree",
    "assumed_standard",
    "measured_height",
)
"""The codes in `checks`. They are stored in result folders, so a released one is never renamed."""
RETURNS = ("new_landslides", "new_buildings", "higher_risk")
CHOSEN_FOR = ("under_way", "sole_access", "priority", "neighbour", "rule")

_MOST_YEARS = 100
_Count = Annotated[int, pydantic.Field(ge=0, le=1_000_000)]
_Year = Annotated[int, pydantic.Field(ge=1, le=2300)]
_LIST_KEYS = {"years", "catchments_per_year", "slopes_per_year", "access_share", "budget_per_year_hkd"}


class PrioritySettings(Section):
    """`[priority]`: the one order of action, for hillsides and slopes together."""

    report_191_weight: Weight = 1.0
    """The weight of Report 191's model in a catchment's score. With 0, the runout model alone decides."""
    runout_weight: Weight = 1.0
    """The weight of the runout model."""
    lone_share: Fraction = 0.1
    """A catchment scores at least this share of the two models' weighted mean, even if one of them gives it no risk."""
    slope_weight: Annotated[float, pydantic.Field(ge=0.001, le=1000)] = 1.0
    """Multiplies the score of every man-made slope."""
    aversion_exponent: Annotated[float, pydantic.Field(ge=1, le=3)] = 1.0
    """A landslide that kills N people counts as N to this power. With 1, every death counts alike."""
    return_rise: Annotated[float, pydantic.Field(ge=0.001, le=1000)] = 0.1
    """A finished site returns when new landslides or buildings have raised its risk by more than this share."""

    @pydantic.model_validator(mode="after")
    def _some_model_has_weight(self) -> Self:
        if not (self.report_191_weight or self.runout_weight):
            raise ValueError("report_191_weight and runout_weight may not both be 0")
        return self


class ProgrammeSettings(SlopeRules):
    """`[programme]`: the sites to take in each year, and any rules for works on man-made slopes."""

    years: tuple[_Year, _Year] | None = None
    """The first and last year, or one year, or a number of years to count from 1. Unset, five, or the rules' years."""
    catchments_per_year: _Count = 30
    """The most catchments to take in a year."""
    slopes_per_year: _Count = 150
    """The most man-made slopes to take in a year."""
    access_share: Fraction = 0.0
    """The share of each count that is kept for the sites that cut most people off. It needs `road_network`."""
    budget_per_year_hkd: AmountOrZero | None = None
    """The most that a year's works may cost. `budget.total_hkd` limits all the years together."""
    study_area_m: Length = 500.0
    """The catchments of a study area strike within this distance of where its first one does."""
    study_area_catchments: Annotated[int, pydantic.Field(ge=1, le=1000)] = 5
    """The most catchments in a study area."""
    study_area_share: Fraction = 0.25
    """A neighbour joins a study area early if it scores at least this share of the site whose turn it is."""

    @pydantic.field_validator("years", mode="before")
    @classmethod
    def _as_range(cls, value: Any) -> Any:
        if isinstance(value, int) and not isinstance(value, bool):
            return (1 if value <= _MOST_YEARS else value, value)
        return value

    @pydantic.field_validator("years")
    @classmethod
    def _is_a_span(cls, years: tuple[int, int] | None) -> tuple[int, int] | None:
        if years and not (0 <= years[1] - years[0] < _MOST_YEARS and (years[0] == 1 or years[0] >= 1900)):
            raise ValueError(f"give up to {_MOST_YEARS} years: a number, or the first and last, such as [2031, 2035]")
        return years

    @property
    def lists_years(self) -> bool:
        """Whether to draw up the yearly list. Rules alone ask only for their own works."""
        return not self.rules or bool(_LIST_KEYS & self.model_fields_set)

    @property
    def each_year(self) -> range:
        """The years of the list. With rules, years that are only counted start at the first rule's."""
        if not self.rules:
            first, last = self.years or (1, 5)
            return range(first, last + 1)
        start = min(rule.years[0] for rule in self.rules)
        first, last = self.years or (start, max(rule.years[1] for rule in self.rules))
        return range(start, start + last) if first == 1 else range(first, last + 1)


_PLL = "deaths/year"
OUTPUT_FIELDS = (
    Field(
        "priority", "integer", "Place in the order of action, for hillsides and slopes together; finished sites last"
    ),
    Field("priority_score", "number", "What `priority` is ordered by: the PLL that both models support, weighted"),
    Field(
        "checks",
        "text",
        "What to verify first: up to three of `code=priority`, with the priority if that check went the other way",
        label="Check first",
    ),
    Field(
        "main_facility_id", "text", "The building or route that bears most of the site's risk", label="Main facility"
    ),
    Field("returned", "text", "Why a finished site is back on the list", choices=RETURNS, label="Returned for"),
    Field("year", "integer", "The year"),
    Field("study_area_id", "text", "The neighbours that one study or contract takes together", label="Study area"),
    Field("chosen_for", "text", "What gave the site its place in the year", choices=CHOSEN_FOR),
    Field("reason", "text", "Why a site is in its year, a year has room left, or an edit fared as it did"),
    Field("reason_zh", "text", "That reason in Chinese", label="Reason in Chinese"),
    Field("study_area_count", "integer", "Study areas in the year", label="Study areas"),
    Field("catchments_taken", "integer", "Catchments in the year"),
    Field("slopes_taken", "integer", "Man-made slopes in the year"),
    Field("pll_left", "number", "PLL at the year's end, if every site so far has its works", _PLL, label="PLL left"),
    Field("pll_left_hillsides", "number", "The hillsides' part of that", _PLL, label="Hillside PLL left"),
    Field("pll_left_slopes", "number", "The man-made slopes' part of that", _PLL, label="Slope PLL left"),
)
