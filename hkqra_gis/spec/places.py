"""The columns that say where a ranked site is, and the totals by district."""

from hkqra_gis.spec.field import Field

NEAREST_NAME_LIMIT_M = 2000.0
NO_DISTRICT = "(in no district)"

_PLL = "deaths/year"

PLACE_FIELDS = (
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
)

OUTPUT_FIELDS = (
    *PLACE_FIELDS,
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
