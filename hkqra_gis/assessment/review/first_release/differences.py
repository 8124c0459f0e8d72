"""The edits in a copy that has no baseline, as far as its fingerprints and its other layers show them."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
import shapely
from shapely.geometry.base import BaseGeometry

from hkqra_gis.assessment.review.differences import Difference, differences, labels_of, row_of
from hkqra_gis.assessment.review.edits import pair_label
from hkqra_gis.assessment.review.first_release.fingerprints import changed_fields
from hkqra_gis.core.problems import Problems
from hkqra_gis.spec.corrections import OWN
from hkqra_gis.spec.outputs import OUTPUT_FIELDS
from hkqra_gis.spec.result_format import REVIEWED

_UNSEEN = (
    "changed values, added records, and redrawn or deleted catchments and exposures were read, but no other edit can "
    "be seen; make those, and further ones, in a copy of this run's risk.gpkg"
)


def written_columns(layer: pd.DataFrame) -> set[str]:
    """Those that the run wrote. A GIS puts a new column after the run's last, whatever its name."""
    last = "catchment_id" if "landslide_id" in layer else "fingerprint"
    return set(layer.columns[: list(layer).index(last) + 1] if last in layer else layer.columns) & OUTPUT_FIELDS.keys()


def written_records(layer: pd.DataFrame) -> pd.DataFrame:
    """Those that the run wrote. One that was drawn has no fingerprint."""
    return layer[layer["fingerprint"].notna()] if "fingerprint" in layer else layer


def differences_by_fingerprint(layers: dict[str, pd.DataFrame], problems: Problems) -> list[Difference]:
    problems.warn("corrections", "the copy is of the first release, or its layers were exported", _UNSEEN)
    outlets = _outlets(layers)
    found: list[Difference] = []
    for name, layer in layers.items():
        if name in REVIEWED and "fingerprint" in layer:
            written = _as_written(name, layer, outlets)
        elif name == "landslides" and "validated" in layer:
            written = layer.drop(columns="validated").drop_duplicates("landslide_id", ignore_index=True)
        else:
            continue
        written = written.drop(columns=[column for column in written.columns if column.startswith(OWN)])
        found += (_without_unknowns(each) for each in differences(name, written, layer))
    if "catchments" in layers:
        for catchment_id in sorted(outlets.keys() - set(layers["catchments"]["catchment_id"])):
            found.append(Difference("catchments", catchment_id, {"geometry": outlets[catchment_id]}, None))
    if layers.keys() >= {"catchments", "exposures", "facilities"}:
        found += _deleted_exposures(layers, problems)
    return found


def _outlets(layers: dict[str, pd.DataFrame]) -> dict[str, BaseGeometry]:
    """A point in each catchment as it was written: the head of its flow path."""
    if "flow_paths" not in layers:
        return {}
    paths = layers["flow_paths"]
    heads = shapely.force_2d(shapely.get_point(paths["geometry"].to_numpy(), 0))
    return dict(zip(paths["catchment_id"], heads, strict=True))


def _as_written(name: str, layer: pd.DataFrame, outlets: dict[str, BaseGeometry]) -> pd.DataFrame:
    """With a mark, which equals no value, wherever a value was changed."""
    written = written_records(layer)
    written = written[~labels_of(name, written).duplicated()].reset_index(drop=True)
    changed = changed_fields(name, written)
    for field in changed.columns[changed.any()]:
        is_number = pd.api.types.is_numeric_dtype(written[field])
        column = written[field].astype(float if is_number else "str")
        written[field] = column.mask(changed[field], -np.inf if is_number else "?")
    if name == "catchments" and "geometry" in written:
        drawn_m2 = shapely.area(written["geometry"].to_numpy())
        is_redrawn = ~changed["area_m2"] & ((drawn_m2 / written["area_m2"] - 1).abs() > 1e-4)
        is_redrawn &= written["catchment_id"].isin(list(outlets)) & ~written["supplied"].str.contains("^area|,area")
        written["geometry"] = written["geometry"].mask(is_redrawn, written["catchment_id"].map(outlets))
    return written


def _without_unknowns(found: Difference) -> Difference:
    if found.old is None:
        return found
    return replace(found, old={name: None if value in ("?", -np.inf) else value for name, value in found.old.items()})


def _deleted_exposures(layers: dict[str, pd.DataFrame], problems: Problems) -> Iterator[Difference]:
    """Each catchment and facility says how many rows it had. A row is missing between two that are both short."""
    catchments, exposures, facilities = (layers[name] for name in ("catchments", "exposures", "facilities"))
    if not ({"n_buildings", "n_routes"} <= set(catchments) and "n_catchments" in facilities):
        return
    had = (catchments["n_buildings"] + catchments["n_routes"]).groupby(catchments["catchment_id"]).max()
    lacking = had - exposures["catchment_id"].value_counts().reindex(had.index, fill_value=0)
    short = set(had.index[lacking.fillna(0) > 0]) | (_outlets(layers).keys() - set(had.index))
    left = exposures.groupby("facility_id")["catchment_id"].agg(set)
    missing = facilities["n_catchments"] - facilities["facility_id"].map(left.map(len)).fillna(0)
    for row in np.flatnonzero(missing.fillna(0) > 0).tolist():
        facility = row_of(facilities, row)
        facility_id = facility["facility_id"]
        candidates = sorted(short - left[facility_id]) if facility_id in left else [facility["worst_catchment_id"]]
        if facility_id in left and len(candidates) > missing.iloc[row]:
            problem = f"an exposure of {facility_id} was deleted, but the copy does not show which"
            problems.warn("corrections", problem, "not applied; delete it again in a copy of this run's risk.gpkg")
            continue
        for catchment_id in candidates:
            pair = {"catchment_id": catchment_id, "facility_id": facility_id}
            yield Difference("exposures", pair_label(catchment_id, facility_id), pair, None)
