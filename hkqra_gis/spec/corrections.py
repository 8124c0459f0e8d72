"""What can be corrected in a copy of risk.gpkg, what the file carries for that, and the columns of corrections.csv."""

from hkqra_gis.spec.field import Field, InputSpec
from hkqra_gis.spec.inputs import BUILDINGS, CATCHMENTS, CROWNS, EXPOSURES, ROUTES
from hkqra_gis.spec.runout import BARRIERS
from hkqra_gis.spec.slopes import SLOPES

CORRECTABLE: dict[str, tuple[InputSpec, ...]] = {
    "catchments": (CATCHMENTS,),
    "exposures": (EXPOSURES,),
    "facilities": (BUILDINGS, ROUTES),
    "slopes": (SLOPES,),
    "landslides": (CROWNS,),
    "barriers": (BARRIERS,),
}
"""The layers in which edits are applied, and the inputs whose fields they have."""
DRAWN_AS = {"barriers": "LineString", "landslides": "Point"}
"""The layers that are written even if empty, and the type of shape to draw in each then."""
STANDS_FOR = {"catchments": {"size_class": "fixed_size_class"}}
"""Computed fields that may be edited all the same, and the input field that takes the value."""
SHAPE_KINDS = ("points", "lines", "polygons")
"""By dimension. A layer that mixes them has a copy for each, such as `facilities_lines`."""

BASELINE = "hkqra_baseline"
"""A hidden table of `name` and `content`. A row holds one layer as it was written, as an Arrow stream."""
LEDGER = "ledger"
"""The baseline's row that holds the edits so far, as JSON."""
SHAPE_MEASURE = "shape_measure"
"""Stands in the baseline for the shapes of a layer that cannot be corrected."""
LIST_NAME = "corrections"
"""Of the CSV file, and of the layer in which deleting a row undoes an edit."""
OWN = "own:"
"""Starts the name of a reviewer's own column until it is written, so that nothing takes it for a field of that name."""


def correctable_fields(layer: str) -> dict[str, Field]:
    """The fields of a layer that can be given a value, with its id first. The run computes all the others."""
    fields = {field.name: field for spec in CORRECTABLE.get(layer, ()) for field in spec.fields}
    if layer == "facilities":
        fields["facility_class"] = EXPOSURES.field("facility_class")
    return fields | {shown: fields[name] for shown, name in STANDS_FOR.get(layer, {}).items()}


OUTPUT_FIELDS = (
    Field("edit_id", "integer", "The edit's number, which it keeps from round to round"),
    Field("edit_round", "integer", "The round of review in which the edit was made", label="Round"),
    Field("layer", "text", "The layer that was edited"),
    Field("edit", "text", "What was done to the record", choices=("added", "deleted", "reshaped", "changed")),
    Field("field", "text", "The field that was changed"),
    Field("old_value", "text", "The value before the edit"),
    Field("new_value", "text", "The value after the edit, or the values of an added record"),
    Field("status", "text", "What became of the edit in this run", choices=("applied", "not applied", "undone")),
    Field("applied_to", "text", "The records of this run that the edit was applied to"),
)
