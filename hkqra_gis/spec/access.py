"""Road closures and isolation: the input, the settings and the output columns."""

from typing import Annotated

import pydantic

from hkqra_gis.spec.field import Field, InputSpec
from hkqra_gis.spec.places import NAME_ZH
from hkqra_gis.spec.section import Fraction, Length, Section

STRUCTURES = ("bridge", "tunnel")
CLOSURE_VOLUMES_M3 = (0, 20, 200, 2000, 20_000)
"""The lower limit of each class of closure. All but the first are the hillsides' H1 to H4."""

ROAD_NETWORK = InputSpec(
    "road_network",
    "Every drivable line, with bridges, tunnels and minor roads, to find which closures cut people off",
    "line",
    (
        Field("name", "text", "The road's name; where blank, that of the line of `place_names` along it"),
        NAME_ZH,
        Field(
            "structure",
            "text",
            "Blank on the ground. Debris passes under a bridge and over a tunnel, and neither meets what it crosses",
            aliases=("brunnel",),
            choices=(*STRUCTURES, "ground", "ford"),
        ),
        Field("lanes", "integer", "Lanes on this line. Any closure blocks a single lane", minimum=1, default=2),
        Field("way_out", "flag", "People who can reach this line are not cut off; by default, the main body of roads"),
    ),
)

_Days = Annotated[float, pydantic.Field(ge=0, le=3650)]


class AccessSettings(Section):
    """`[access]`: road closures. The lists are for debris under 20 m³, and then for H1 to H4."""

    closure_chance: tuple[Fraction, Fraction, Fraction, Fraction, Fraction] = (0.62, 0.79, 0.79, 1.0, 1.0)
    """The chance that a landslide which reaches a road closes a lane or more, from GEO's incidents of 1984 to 2003."""
    blocked_share: tuple[Fraction, Fraction, Fraction, Fraction, Fraction] = (0.08, 0.21, 0.62, 1.0, 1.0)
    """The share of those closures that block the whole road. The first three are from the incidents."""
    blocked_days: tuple[_Days, _Days, _Days, _Days, _Days] = (0.5, 1.0, 3.0, 8.0, 30.0)
    """How long a blocked road stays blocked. These are assumed."""
    join_m: Annotated[float, pydantic.Field(ge=0.01, le=25)] = 2.0
    """The end of a line is joined to a line this near."""
    loose_end_m: Annotated[float, pydantic.Field(ge=0, le=200)] = 10.0
    """A dead end this near to another road may be a gap in the data, and is mapped."""
    side_by_side_m: Annotated[float, pydantic.Field(ge=0, le=200)] = 30.0
    """One landslide can block lines this far apart together, as it does two carriageways."""
    building_reach_m: Length = 500.0
    """A building uses the nearest road on the ground, if it is this near."""
    storm_draws: Annotated[int, pydantic.Field(ge=100, le=100_000)] = 2000
    """Storms simulated, to find who is cut off by several roads closing together."""


_YEARLY = "1/year"
OUTPUT_FIELDS = (
    Field("link_id", "text", "The link's identifier, made from the place of its middle"),
    Field("road_rank", "integer", "The rank of the road in ranked_roads.csv", label="Rank of the road"),
    Field("network", "integer", "The connected network that the link is in; 1 is the longest"),
    Field(
        "closures_per_year", "number", "Landslides that close a lane of road or more", _YEARLY, label="Closures a year"
    ),
    Field("blockages_per_year", "number", "Those that block the whole road", _YEARLY, label="Blockages a year"),
    Field("blocked_days", "number", "Time for which the whole road is blocked", "days/year", label="Time blocked"),
    Field(
        "detour_m",
        "number",
        "How much longer the shortest other way is, between the junctions on either side; blank if there is none",
        "m",
    ),
    Field(
        "people_isolated",
        "number",
        "Residents with no other way out while it is blocked. For a road or a site, at the place that costs most",
        label="People cut off",
    ),
    Field("buildings_isolated", "integer", "The buildings of those people", label="Buildings cut off"),
    Field(
        "isolation_person_days",
        "number",
        "People cut off, times the days blocked. It is never added to deaths",
        "person-days/year",
        label="Isolation",
    ),
    Field(
        "isolation_from_no_site",
        "number",
        "The part of the isolation that comes from hillside in no reported catchment",
        "person-days/year",
    ),
    Field(
        "isolation_in_doubt",
        "flag",
        "Most of those people would have another way out if the loose ends are gaps in the data",
    ),
    Field("worst_site_id", "text", "The catchment or slope that costs the road most", label="Worst site"),
    Field("road_closed", "text", "The road on which the site's landslides cost most"),
    Field("road_closed_zh", "text", "That road's name in Chinese", label="Road closed, in Chinese"),
    Field("gap_m", "number", "From a dead end to the road that it may be meant to join", "m"),
    Field(
        "storm_closure_chance",
        "number",
        "The chance that hillsides close a lane or more in the storm",
        label="Chance of closing in the storm",
    ),
    Field(
        "storm_blockage_chance",
        "number",
        "The chance that they block the whole road in the storm",
        label="Chance of blockage in the storm",
    ),
    Field("storm_cut_off_chance", "number", "The chance that a resident is cut off in the storm"),
    Field(
        "storm_together_chance",
        "number",
        "The part of that chance that needs two or more roads to be blocked together",
        label="Of which by roads blocked together",
    ),
    Field("storm_people_isolated", "number", "Residents expected to be cut off", label="People cut off in the storm"),
)
