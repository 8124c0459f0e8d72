"""The input layers of hillside screening, field by field."""

from dataclasses import replace

from hkqra_gis.spec.field import Field, InputSpec, not_reviewable
from hkqra_gis.spec.places import CHINESE_NAMES, NAME_ZH

BUILDING_CLASSES = ("B1", "B2", "B3", "B4", "B5", "B6")
ROUTE_CLASSES = ("R1", "R2", "R3", "R4", "R5", "R6")
CATCHMENT_TYPES = ("C", "T", "S")
USES = ("use_main", "use_lobby", "use_car_park", "use_open")
HELD = ("held_h1", "held_h2", "held_h3", "held_h4")

_LANDSLIDE_FIELDS = (
    Field("landslide_id", "text", "The landslide's identifier", aliases=("ENTLI_NO",)),
    Field("age", "text", "Recent or relict", choices=("recent", "relict"), default="recent"),
    Field("width_m", "number", "Width of the scar", "m", aliases=("M_WIDTH",), minimum=0),
    Field("validated", "flag", "An officer's ruling on whether the debris could reach a facility"),
)
CROWNS = InputSpec("crowns", "Landslide crowns", "point", _LANDSLIDE_FIELDS, "landslide_id")
TRAILS = InputSpec("trails", "Landslide debris trails", "line", _LANDSLIDE_FIELDS, "landslide_id")

_FACILITY_ID = Field("facility_id", "text", "The facility's identifier", reviewable=False)
_NAME = Field("name", "text", "The facility's name", reviewable=False, affects_pll=False)
_OCCUPANCY_FIELDS = (
    Field(
        "storeys",
        "integer",
        "Storeys above ground",
        minimum=1,
        maximum=200,
        slot=1,
        derived_from=("height_m", "facility_class"),
    ),
    Field("height_m", "number", "Height of the building above ground", "m", minimum=0, maximum=1000, slot=2),
    Field("protected", "flag", "Built of brick, stone or concrete, not wood or sheet metal", default=True, slot=3),
    Field(
        "use_main",
        "number",
        "Share of the ground floor that is lived or worked in",
        minimum=0,
        maximum=1,
        label="Share lived or worked in",
        slot=4,
        derived_from=USES[1:],
    ),
    Field(
        "use_lobby",
        "number",
        "Share of the ground floor that is lobby",
        minimum=0,
        maximum=1,
        label="Share that is lobby",
        slot=5,
    ),
    Field(
        "use_car_park",
        "number",
        "Share of the ground floor that is car park",
        minimum=0,
        maximum=1,
        label="Share that is car park",
        slot=6,
    ),
    Field(
        "use_open",
        "number",
        "Share of the ground floor that is stores or open space",
        minimum=0,
        maximum=1,
        label="Share that is open",
        slot=7,
    ),
)
_OCCUPIED = Field(
    "occupied", "flag", "False for a derelict or open-sided structure, which holds nobody", default=True, slot=8
)
POPULATION = Field(
    "population",
    "number",
    "Residents of the building; estimated from its floor area where blank. No PLL depends on it",
    "people",
    minimum=0,
    maximum=100_000,
    label="Residents",
    affects_pll=False,
    slot=9,
    derived_from=("storeys", "height_m", "facility_class", "occupied"),
    may_be_other=True,
)
BUILDINGS = InputSpec(
    "buildings",
    "Building footprints",
    "footprint",
    (
        _FACILITY_ID,
        _NAME,
        NAME_ZH,
        Field(
            "facility_class",
            "text",
            "Building type (Report 191, Table C2)",
            choices=BUILDING_CLASSES,
            slot=0,
            derived_from=("storeys", "height_m"),
        ),
        *_OCCUPANCY_FIELDS,
        _OCCUPIED,
        POPULATION,
    ),
    "facility_id",
)
BUILDING_FIELDS = tuple(field.name for field in BUILDINGS.fingerprinted if field is not POPULATION)
"""What a building's exposures repeat of it."""
ROUTES = InputSpec(
    "routes",
    "Centre lines of roads and railways",
    "line",
    (
        _FACILITY_ID,
        _NAME,
        NAME_ZH,
        Field("facility_class", "text", "Route type (Report 191, Table C3)", choices=ROUTE_CLASSES, required=True),
        Field("width_m", "number", "Width of the route; without it, distances run to the line", "m", minimum=0),
        Field("flow_vph", "number", "Mean traffic flow", "vehicles/h", minimum=0),
        Field("speed_kph", "number", "Mean traffic speed", "km/h", above=0),
    ),
    "facility_id",
)

_CATCHMENT_ID = Field("catchment_id", "text", "The catchment's identifier", aliases=("CATCH_NO",), reviewable=False)
_TERRAIN = ("outline", "dem")
_WORKS_COST = Field("works_cost_hkd", "number", "Cost of mitigation works", "HK$", above=0, affects_pll=False)
_WORKS_EFFECTIVENESS = Field(
    "works_effectiveness", "number", "Share of the risk that the works remove", minimum=0, maximum=1, affects_pll=False
)
WORKS_FIELDS = not_reviewable(_WORKS_COST, _WORKS_EFFECTIVENESS)
FINISHED = ("no_works_needed", "works_built")
_STATUS = Field(
    "programme_status",
    "text",
    "How far the site has got; blank for not_started. A finished site leaves the list",
    choices=("not_started", "studying", *FINISHED),
    affects_pll=False,
    may_be_other=True,
)
_FINISHED_PLL = Field(
    "finished_pll",
    "number",
    "The PLL, without barriers, when the site was finished. It returns to the list if that is exceeded",
    "deaths/year",
    minimum=0,
    label="PLL when finished",
    affects_pll=False,
    reviewable=False,
    may_be_other=True,
)
PROGRESS_FIELDS = not_reviewable(_STATUS, _FINISHED_PLL)
STATUS_BASIS = ("pll", "pll_unmitigated", "n_recent", "n_buildings", "people_below")
"""The figures that are kept with an edit of `programme_status`, to tell later what has changed."""
CATCHMENTS = InputSpec(
    "catchments",
    "Supplied catchments",
    "polygon",
    (
        _CATCHMENT_ID,
        Field(
            "catchment_type",
            "text",
            "C channelised, T topographic depression, S open slope",
            choices=CATCHMENT_TYPES,
            slot=0,
        ),
        Field(
            "area_m2", "number", "Plan area", "m²", aliases=("CATCH_AREA",), above=0, slot=1, derived_from=("outline",)
        ),
        Field("steep_area_m2", "number", "Plan area at 15° or steeper", "m²", minimum=0, slot=2, derived_from=_TERRAIN),
        Field("relief_m", "number", "Greatest difference in elevation", "m", minimum=0, slot=3, derived_from=_TERRAIN),
        Field(
            "gradient_deg",
            "number",
            "Overall gradient along the flow path",
            "°",
            minimum=0,
            maximum=90,
            slot=4,
            derived_from=_TERRAIN,
        ),
        Field("drainage_line", "flag", "Whether the flow path is a drainage line", default=False, slot=6),
        Field(
            "deposits",
            "text",
            "Debris along the flow path",
            choices=("not_much", "some", "many"),
            default="some",
            slot=7,
        ),
        Field(
            "n_recent",
            "integer",
            "Recent landslides",
            aliases=("NO_RECENT",),
            minimum=0,
            label="Recent landslides",
            slot=8,
            derived_from=("outline", "inventory"),
        ),
        Field(
            "n_relict",
            "integer",
            "Relict landslides",
            aliases=("NO_RELICT",),
            minimum=0,
            label="Relict landslides",
            slot=9,
            derived_from=("outline", "inventory"),
        ),
        Field(
            "n_wide",
            "integer",
            "Landslides 20 m wide or more",
            minimum=0,
            label="Wide landslides",
            slot=10,
            derived_from=("outline", "inventory"),
        ),
        Field(
            "max_trail_m",
            "number",
            "Longest debris trail",
            "m",
            aliases=("MAX_TRAIL",),
            minimum=0,
            label="Longest trail",
            slot=11,
            derived_from=("outline", "trails"),
        ),
        Field(
            "sum_trail_m",
            "number",
            "Total length of debris trails",
            "m",
            aliases=("SUM_LENGTH",),
            minimum=0,
            label="All trails",
            slot=12,
            derived_from=("outline", "trails"),
        ),
        Field(
            "toe_length_m",
            "number",
            "Length of the toe, across the fall of the ground",
            "m",
            above=0,
            slot=5,
            derived_from=_TERRAIN,
        ),
        Field(
            "historical",
            "flag",
            "Whether it holds a landslide with a credible path to a nearby facility",
            slot=13,
            derived_from=(*_TERRAIN, "inventory", "facilities"),
            affects_pll=False,
        ),
        replace(_WORKS_COST, slot=14),
        replace(_WORKS_EFFECTIVENESS, slot=15),
        Field(
            "fixed_size_class",
            "text",
            "A size class to use in place of the one that the steps of section B.5 give",
            choices=("S", "M", "L", "VL"),
            slot=16,
        ),
        Field(
            "size_scale",
            "number",
            "Multiplies the steep area when the size class is found; blank for 1. It is derived where "
            "`terrain.open_toe_m` is changed, so that an open slope keeps the class that it has with 100 m of toe",
            above=0,
            slot=17,
            derived_from=_TERRAIN,
        ),
        replace(_STATUS, slot=18),
        _FINISHED_PLL,
    ),
    "catchment_id",
    table_allowed=True,
)
EXPOSURES = InputSpec(
    "exposures",
    "One row for each catchment and facility below it",
    None,
    (
        replace(_CATCHMENT_ID, required=True),
        _FACILITY_ID,
        _NAME,
        Field(
            "facility_class",
            "text",
            "Building or route type",
            choices=BUILDING_CLASSES + ROUTE_CLASSES,
            slot=0,
            derived_from=("storeys", "height_m"),
        ),
        *_OCCUPANCY_FIELDS,
        replace(_OCCUPIED, slot=11),
        Field(
            "zone",
            "integer",
            "Proximity zone, from 1 (nearest) to 8",
            minimum=1,
            maximum=8,
            label="Proximity zone",
            slot=8,
        ),
        Field(
            "location_factor",
            "number",
            "Chance of a direct hit (Table C12); types C and T",
            minimum=0,
            maximum=1.5,
            slot=9,
        ),
        Field("width_m", "number", "Width of the building that faces an open slope", "m", minimum=0, slot=10),
        Field(
            "shielded_from",
            "text",
            "The largest volume class that a building in front stops, with all smaller ones",
            choices=("none", "H1", "H2", "H3", "H4"),
            default="none",
            label="Shielded from volumes up to",
            slot=12,
        ),
        Field(
            "debris_share",
            "number",
            "Share of the catchment's landslides whose debris heads for the facility",
            minimum=0,
            maximum=1,
            default=1.0,
            label="Share of the debris",
            slot=13,
        ),
        Field(
            "crossings",
            "number",
            "Separate crossings of a route by the debris, each counted by its harm beside the worst",
            minimum=1,
            default=1.0,
            slot=14,
        ),
        *(
            Field(
                name,
                "number",
                f"Share of the H{number} landslides heading for the facility that barriers hold back",
                minimum=0,
                maximum=1,
                default=0.0,
                label=f"Share of H{number} held by barriers",
                slot=14 + number,
                derived_from=("dem", "facilities", "barriers"),
            )
            for number, name in enumerate(HELD, 1)
        ),
        Field(
            "source_type",
            "text",
            "Type of the ground that drains to the facility, such as S on a valley's side; blank for the catchment's",
            choices=CATCHMENT_TYPES,
            label="Type of the ground above",
            slot=19,
        ),
        Field(
            "source_size_class",
            "text",
            "Size class of the ground that drains to the facility; blank for the catchment's",
            choices=("S", "M", "L", "VL"),
            label="Size class of the ground above",
            slot=20,
        ),
        Field(
            "source_toe_m",
            "number",
            "Length of toe over which the debris that heads for a building is spread; blank for the catchment's",
            "m",
            above=0,
            label="Toe of the ground above",
            slot=21,
        ),
        Field(
            "reach_share",
            "number",
            "Share of the landslides heading for the facility that start near enough, level ground allowed for",
            minimum=0,
            maximum=1,
            default=1.0,
            label="Share within reach",
            slot=22,
        ),
        Field(
            "toe_position_m",
            "number",
            "Where the facility's centre lies along an open slope's toe",
            "m",
            minimum=0,
            reviewable=False,
            affects_pll=False,
        ),
    ),
)
DRAINAGE = InputSpec("drainage", "Mapped drainage lines", "line")
ZONE_CHART = InputSpec(
    "zone_chart",
    "The proximity zone for each band of angular elevation and of gentle ground crossed",
    None,
    (
        Field(
            "from_angle_deg", "number", "Lower limit of angular elevation", "°", required=True, minimum=0, maximum=90
        ),
        Field("from_gentle_m", "number", "Lower limit of gentle ground crossed", "m", required=True, minimum=0),
        Field("zone", "integer", "Proximity zone", required=True, minimum=1, maximum=8, label="Proximity zone"),
    ),
)

GAUGES = InputSpec(
    "rainfall",
    "Rain gauges in one storm",
    "point",
    (
        Field(
            "rain_mm", "number", "Greatest rolling 24-hour rain", "mm", aliases=("Rainfall",), required=True, minimum=0
        ),
    ),
)
DISTRICTS = InputSpec(
    "districts",
    "Areas to total the risk by",
    "polygon",
    (
        Field("district", "text", "The district's name", aliases=("name", "name_en"), required=True),
        Field("district_zh", "text", "Its name in Chinese", aliases=CHINESE_NAMES),
    ),
)
