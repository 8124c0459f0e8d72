"""The columns that say where a ranked site is, and the totals by district."""

from hkqra_gis.spec.field import Field, InputSpec

NEAREST_NAME_LIMIT_M = 2000.0
ALONG_M = 15.0
"""A route with no name takes that of a place this near: the street that it is."""
BESIDE_M = 60.0
"""A building with no name is said to stand at a place this near."""
AT_BUILDING_M = 5.0
"""A point this near a building, or a street's line, is at it."""
ON_ROUTE_M = 10.0
"""A point this near a route's centre line is on it."""
SAME_POINT_M = 1.5
"""The tables round a position by up to this much."""
SLOPE_REACH_HEIGHTS = 4.0
"""A slope may reach open ground within this many times its height, which is a shadow angle of 14°."""
NEAR_M = 300.0
FAR_M = 5000.0
"""A name further off than this helps nobody."""
SITE_KINDS = {"catchments": "hillside", "slopes": "slope"}
LAYER_OF_KIND = {kind: layer for layer, kind in SITE_KINDS.items()}
NO_DISTRICT = "(in no district)"

_PLL = "deaths/year"

CHINESE_NAMES = ("name_zh", "name_tc", "name_zh_hant", "CNAME", "STREET_CNAME", "BuildingNameTC", "中文名稱")
"""What a column of Chinese names may be called."""
NAME_ZH = Field(
    "name_zh",
    "text",
    "Its name in Chinese",
    aliases=CHINESE_NAMES[1:],
    label="Chinese name",
    reviewable=False,
    affects_pll=False,
)
PLACE_NAMES = InputSpec(
    "place_names",
    "Streets, villages and any other named places, to say where each site is",
    "any",
    (Field("name", "text", "Its name, in English or in both languages", aliases=("ENAME", "STREET_ENAME")), NAME_ZH),
)

PLACE_FIELDS = (
    Field("place", "text", "Where it is, in words"),
    Field("place_zh", "text", "Where it is, in Chinese", label="Place in Chinese"),
    Field("easting_m", "number", "Easting of a point on the site; for a route, where its risk is highest", "m"),
    Field("northing_m", "number", "Northing of that point", "m"),
    Field("latitude_deg", "number", "Latitude of that point (WGS84)", "°"),
    Field("longitude_deg", "number", "Longitude of that point (WGS84)", "°"),
    Field("map_sheet", "text", "The Hong Kong 1:5,000 map sheet that holds that point"),
    Field(
        "nearest_name",
        "text",
        "The nearest building or route that has a name, within 2 km",
        label="Nearest named facility",
    ),
    Field(
        "nearest_name_m",
        "number",
        "Distance from that point to the named building or route",
        "m",
        label="Distance to the named facility",
    ),
    Field("district", "text", "The district that holds that point"),
    Field("district_zh", "text", "That district's name in Chinese", label="District in Chinese"),
)

OUTPUT_FIELDS = (
    *PLACE_FIELDS,
    Field("kind", "text", "A hillside (a catchment) or a man-made slope", choices=tuple(SITE_KINDS.values())),
    Field("site_type", "text", "The site's `catchment_type` or `slope_type`"),
    Field("map_label", "text", "The site's label on the maps: C for a catchment or S for a slope, and its own rank"),
    Field("place_name", "text", "The facility's name or, if it has none, that of the street or place where it is hit"),
    Field("place_name_zh", "text", "That name in Chinese", label="Place name in Chinese"),
    Field("pll_hillsides", "number", "PLL of the district's catchments", _PLL, label="Hillside PLL"),
    Field("pll_slopes", "number", "PLL of the district's man-made slopes", _PLL, label="Slope PLL"),
    Field("slope_count", "integer", "Number of man-made slopes assessed", label="Slopes assessed"),
    Field(
        "not_assessed_count",
        "integer",
        "Number of man-made slopes that could not be assessed, and add no PLL",
        label="Slopes not assessed",
    ),
)
