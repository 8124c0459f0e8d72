"""Giving each record one id of its own, whatever the order of the rows."""

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.core.errors import InputError, first_few
from hkqra_gis.core.problems import Problems
from hkqra_gis.spec.field import InputSpec

# Two landslides, incidents or slopes may share a place under their own ids. Two of these would be counted twice.
_UNIQUE_BY_PLACE = ("buildings", "routes", "catchments")
_NOT_REFERRED_TO = ("crowns", "trails", "buildings", "routes", "barriers")
_PAIR = ["catchment_id", "facility_id"]


def identified(frame: pd.DataFrame, spec: InputSpec, whole_rows: pd.DataFrame, problems: Problems) -> pd.DataFrame:
    """Drop copies, fill and separate ids, and sort. `whole_rows` has the file's own columns, which tell copies."""
    if spec.name == "exposures":
        return _identified_exposures(frame, problems)
    if spec.id_field is None:
        return frame.iloc[np.argsort(_fingerprints(frame), kind="stable")] if "geometry" in frame else frame
    key = spec.id_field
    frame = frame.assign(_content=_fingerprints(frame.drop(columns=key)), id_supplied=frame[key].notna())
    frame[key] = frame[key].fillna(_generated_ids(frame[~frame["id_supplied"]], spec.name))
    if made := (~frame["id_supplied"]).sum():
        basis = "position" if "geometry" in frame else "content"
        problems.note(spec.name, f"{made:,} of {len(frame):,} records have no {key}", f"made from their {basis}")
    order = [key, "_content"] if frame[key].duplicated().any() else key
    frame = _without_copies(frame.sort_values(order), spec, whole_rows, problems)
    if frame[key].duplicated().any():
        frame = _separated(_with_pieces_joined(frame, spec, problems), spec, problems).sort_values(key)
    helpers = ["_content"] if spec.name in ("crowns", "trails") else ["_content", "id_supplied"]
    return frame.drop(columns=helpers)


def _fingerprints(frame: pd.DataFrame) -> np.ndarray:
    """A number for each row that depends only on its content, and not on where or which way a shape was drawn."""
    if "geometry" not in frame:
        return pd.util.hash_pandas_object(frame, index=False).to_numpy()
    shapes = frame["geometry"].to_numpy()
    boxes = pd.util.hash_pandas_object(pd.DataFrame(shapely.bounds(shapes)), index=False).to_numpy()
    # Only shapes with the same bounds need to be compared in full.
    outlines = np.zeros(len(frame), np.uint64)
    alike = pd.Series(boxes).duplicated(keep=False).to_numpy()
    outlines[alike] = pd.util.hash_array(shapely.to_wkb(shapely.normalize(shapes[alike])))
    return _fingerprints(frame.drop(columns="geometry").assign(_box=boxes, _outline=outlines))


def _generated_ids(frame: pd.DataFrame, input_name: str) -> pd.Series:
    letter = {"crowns": "L", "catchments": "K"}.get(input_name, input_name[0].upper())
    ids = pd.Series([f"{letter}-{content >> 24:010x}" for content in frame["_content"]], frame.index, dtype="str")
    if "geometry" in frame:
        placed = frame["geometry"].dropna()
        # Rounding to centimetres first keeps a position on a half metre from wavering after reprojection.
        places = np.floor(shapely.get_coordinates(shapely.centroid(placed.to_numpy())).round(2) + 0.5).astype(np.int64)
        ids.loc[placed.index] = pd.Series([f"{letter}-{x}-{y}" for x, y in places.tolist()], placed.index, dtype="str")
    return ids


def _without_copies(frame: pd.DataFrame, spec: InputSpec, whole_rows: pd.DataFrame, problems: Problems) -> pd.DataFrame:
    key = spec.id_field
    placed = frame["geometry"].notna() if "geometry" in frame else pd.Series(False, frame.index)
    copies = frame.duplicated([key, "_content"]) & frame["id_supplied"]
    if spec.name in _UNIQUE_BY_PLACE:
        copies |= frame.duplicated("_content") & placed & (spec.name != "catchments" or ~frame["id_supplied"])
    else:
        # With no id, columns that we do not read, such as the year, may be all that tells two landslides apart.
        alike = frame[frame.duplicated("_content", keep=False) & placed & ~frame["id_supplied"]]
        others = whole_rows.loc[alike.index].astype("str")
        others = others[[name for name in others.columns if name.lower() not in ("fid", "objectid", "ogc_fid")]]
        copies |= others.assign(_content=alike["_content"]).duplicated().reindex(frame.index, fill_value=False)
    problems.add(spec.name, frame.loc[copies, key], "a copy of another record", "counted once")
    frame = frame[~copies]
    if spec.name in ("crowns", "trails", "slopes", "catchments"):
        twins = frame.loc[frame.duplicated("_content", keep=False) & placed[~copies], key]
        problems.add(spec.name, twins, "the same place and values as a record with another id or columns", "each kept")
    return frame


def _with_pieces_joined(frame: pd.DataFrame, spec: InputSpec, problems: Problems) -> pd.DataFrame:
    """Rows that share an id and all else are the pieces of one line or outline."""
    assert spec.id_field is not None
    if not (spec.geometry in ("line", "polygon") or spec.outlines_allowed) or "geometry" not in frame:
        return frame
    shared = frame[frame.duplicated(spec.id_field, keep=False) & frame["id_supplied"] & frame["geometry"].notna()]
    frame = frame.copy()
    merged_away: list[int] = []
    for _, pieces in shared["geometry"].groupby(_fingerprints(shared.drop(columns=["geometry", "_content"]))):
        dimensions = set(shapely.get_dimensions(pieces.to_numpy()).tolist())
        if len(pieces) == 1 or dimensions not in ({1}, {2}):
            continue
        if dimensions == {2}:
            whole = shapely.union_all(pieces.to_numpy())
        else:
            whole = shapely.line_merge(shapely.MultiLineString(list(shapely.get_parts(pieces.to_numpy()))))
        if spec.name != "trails" or whole.geom_type != "MultiLineString":
            frame.at[pieces.index[0], "geometry"] = whole  # type: ignore[assignment]  # The stub allows only scalars.
            merged_away.extend(pieces.index[1:])
    problems.add(spec.name, frame.loc[merged_away, spec.id_field].unique(), "in several pieces with one id", "joined")
    return frame.drop(index=merged_away)


def _separated(frame: pd.DataFrame, spec: InputSpec, problems: Problems) -> pd.DataFrame:
    key = spec.id_field
    repeated = frame.duplicated(key, keep=False)
    supplied = frame.loc[repeated & frame["id_supplied"], key].unique()
    # Other inputs refer to these by id, and could not tell which record was meant.
    if len(supplied) and spec.name not in _NOT_REFERRED_TO and spec.bad_values == "refuse":
        raise InputError(f"`{key}` is repeated, with different values: {first_few(supplied)}. Give each its own id.")
    problems.add(spec.name, supplied, f"different records share this {key}", "all kept, numbered ~1, ~2 and so on")
    frame = frame.assign(id_supplied=frame["id_supplied"] & ~repeated)
    while repeated.any():
        frame.loc[repeated, key] += "~" + (frame[repeated].groupby(key).cumcount() + 1).astype("str")
        repeated = frame.duplicated(key, keep=False)
    return frame


def _identified_exposures(frame: pd.DataFrame, problems: Problems) -> pd.DataFrame:
    frame = frame.assign(_content=_fingerprints(frame))
    unnamed = frame[frame["facility_id"].isna()]
    if len(unnamed):
        numbers = (unnamed.groupby("_content").cumcount() + 1).astype("str")
        frame["facility_id"] = frame["facility_id"].fillna(_generated_ids(unnamed, "facilities") + "-" + numbers)
        problems.note("exposures", f"{len(unnamed):,} rows have no facility_id", "each is taken as its own facility")
    copies = frame.duplicated([*_PAIR, "_content"])
    names = frame["catchment_id"] + " / " + frame["facility_id"]
    problems.add("exposures", names[copies], "a copy of another record", "counted once")
    if (repeated := frame.duplicated(_PAIR) & ~copies).any():
        raise InputError(
            f"`catchment_id` and `facility_id` are repeated, with different values: {first_few(names[repeated])}. "
            "Keep one row for each catchment and facility."
        )
    return frame[~copies].sort_values(_PAIR).drop(columns="_content")
