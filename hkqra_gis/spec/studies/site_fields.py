"""The tables and outputs of a site study, field by field."""

from dataclasses import replace

from hkqra_gis.spec.field import Field, InputSpec

MECHANISMS = ("open", "channelised")
SIZES = ("small", "medium", "large")
FACILITY_TYPES = ("residential", "guard_house", "car_park", "open_space", "route")
EFFECT_LIKELIHOODS = ("x", "y", "z")
FMEA_CLASSES = ("high", "moderate", "low", "very_low", "residual")
RUNOUT_FIELDS = tuple(f"runout_{mechanism}_{size}_m" for mechanism in MECHANISMS for size in SIZES)
STABILITY_FIELDS = ("angle_deg", "depth_m", "water_ratio", "soil")

_SEGMENT_ID = Field("segment_id", "text", "The hillside segment's identifier")
_FACILITY_ID = Field("facility_id", "text", "The facility's identifier", required=True)
_MECHANISM = Field("mechanism", "text", "Open-hillslope landslide or channelised debris flow", choices=MECHANISMS)

SEGMENTS = InputSpec(
    "site.segments",
    "Hillside segments",
    "polygon",
    (
        replace(_SEGMENT_ID, required=True),
        Field("sub_catchment", "text", "The part of the site that drains to one place", default="site"),
        Field("area_m2", "number", "Plan area", "m²", above=0),
        Field("angle_deg", "number", "Mean slope angle", "°", above=0, maximum=80),
        Field("depth_m", "number", "Mean vertical depth of the soil that may slide", "m", above=0, maximum=20),
        Field("water_ratio", "number", "Mean share of that depth under water in the storm", minimum=0, maximum=1),
        Field("soil", "text", "The name of one of the site's soils"),
        Field("failure_probability", "number", "Probability of failure in the storm", minimum=0, maximum=1),
        Field(
            "channelised_share",
            "number",
            "Share of the segment's landslides that become debris flows",
            required=True,
            minimum=0,
            maximum=1,
        ),
        Field("drop_m", "number", "Fall from a source, or a crest, to the ground below it", "m", above=0),
        *(
            Field(name, "number", "Greatest plan runout of {2} {1} landslides".format(*name.split("_")), "m", above=0)
            for name in RUNOUT_FIELDS
        ),
    ),
    "segment_id",
    table_allowed=True,
)
SITE_FACILITIES = InputSpec(
    "site.facilities",
    "The facilities below a site",
    None,
    (
        _FACILITY_ID,
        Field("name", "text", "The facility's name"),
        Field("facility_type", "text", "Its type (Sha Tin, Table 3)", choices=FACILITY_TYPES, required=True),
        Field("people", "number", "People that a large landslide would find in its path", minimum=0, maximum=5000),
        Field("protected", "flag", "Whether a building shields them"),
        Field("presence", "number", "Share of the time that its most exposed user is there", minimum=0, maximum=1),
    ),
    "facility_id",
)
PATHS = InputSpec(
    "site.paths",
    "One row for each segment and facility that its debris may travel toward",
    None,
    (
        replace(_SEGMENT_ID, required=True),
        _FACILITY_ID,
        Field("distance_m", "number", "Plan distance along the debris path", "m", required=True, minimum=0),
        replace(_MECHANISM, meaning="The one mechanism that takes this path; blank for both"),
        Field("hit_chance", "number", "Chance that debris heads for the facility", default=1.0, minimum=0, maximum=1),
    ),
)
SITE_LANDSLIDES = InputSpec(
    "site.landslides",
    "Past landslides on a site",
    None,
    (
        Field("landslide_id", "text", "The landslide's identifier"),
        _SEGMENT_ID,
        replace(_MECHANISM, required=True),
        Field("volume_m3", "number", "Volume of debris", "m³", above=0),
        Field("landslide_size", "text", "Under 50 m³, under 200 m³, or more; a volume overrules it", choices=SIZES),
    ),
    "landslide_id",
)
FAILURE_MODES = InputSpec(
    "site.failure_modes",
    "One row for each failure mode and effect (Sha Tin, Tables 4 and 5)",
    None,
    (
        Field("component", "text", "The part of the hillside"),
        Field("failure_mode", "text", "How it may fail"),
        Field("effect", "text", "What that may do"),
        Field("failure_likelihood", "text", "From A, very high, to E", choices=tuple("ABCDE"), required=True),
        Field(
            "effect_likelihood",
            "text",
            "The effect's likelihood: x probable, y quite possible, z possible",
            choices=EFFECT_LIKELIHOODS,
            required=True,
        ),
        Field(
            "life_consequence", "integer", "Loss of life, from 1, very high, to 5", required=True, minimum=1, maximum=5
        ),
        Field(
            "economic_consequence",
            "text",
            "Economic loss, from I, very high, to V",
            choices=("I", "II", "III", "IV", "V"),
            required=True,
        ),
    ),
)
SITE_INPUTS = (SEGMENTS, SITE_FACILITIES, PATHS, SITE_LANDSLIDES, FAILURE_MODES)

_DESCRIBED_ELSEWHERE = {
    "facility_id",
    "name",
    "area_m2",
    "angle_deg",
    "failure_probability",
    "landslide_id",
    "volume_m3",
}
OUTPUT_FIELDS = (
    *{
        field.name: field for spec in SITE_INPUTS for field in spec.fields if field.name not in _DESCRIBED_ELSEWHERE
    }.values(),
    Field("condition", "text", "The state of the site: `present`, or one that the study names"),
    Field("based_on", "text", "The condition that an option alters"),
    Field("max_individual_risk", "number", "The highest individual risk at any facility", "1/year"),
    Field("most_exposed_facility", "text", "The facility that has it"),
    Field("individual_tolerable", "flag", "Whether that risk is within the limit for the site's kind of development"),
    Field("n_recorded", "integer", "Past landslides in the record", label="Recorded landslides"),
    Field("historical_per_year", "number", "Landslide frequency from the record, allowing for those unseen", "1/year"),
    Field("analytical_per_year", "number", "Landslide frequency from the stability model", "1/year"),
    Field("design_volume_m3", "number", "The volume exceeded once in the design return period", "m³"),
    Field("runout_m", "number", "Greatest plan runout of this mechanism and size", "m"),
    Field("runout_zone", "integer", "The sixth of that runout in which the facility lies"),
    Field("scaling_factor", "number", "Factor on vulnerability for size and protection (Sha Tin, Table 2)"),
    Field("people_in_path", "number", "People that a landslide of this size would find in its path (Table 3)"),
    Field("death_chance", "number", "The chance that it kills each of them (Tables 1 and 2)"),
    Field("sensitivity_run", "text", "The assumption that the row tries"),
    Field("pll_change_percent", "number", "The change in PLL from the adopted assumptions", "%"),
    Field("icaf_rank", "integer", "Place among the options; 1 averts a fatality most cheaply"),
    Field("low_justifiable_hkd", "number", "Maximum justifiable expenditure at the low value of a life", "HK$"),
    Field(
        "within_justifiable", "flag", "Whether it lowers the risk for no more than the maximum justifiable expenditure"
    ),
    Field("hazard_likelihood", "text", "The failure's likelihood, downgraded for that of its effect"),
    Field("risk_to_life", "text", "High, Moderate, Low, Very low or Residual, by initial (Sha Tin, Table 4)"),
    Field("economic_risk", "text", "The same classes, for economic loss and disruption"),
    Field("risk_class", "text", "The worse of those two, each at the middle of its range", choices=FMEA_CLASSES),
    Field("further_study", "flag", "Whether Table 4 advises examining the failure mode"),
)
