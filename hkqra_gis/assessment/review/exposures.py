"""Edits to exposures, made once all have been derived."""

from collections import defaultdict

import pandas as pd
import shapely

from hkqra_gis.assessment.review.edits import Edit, Review, pair_label
from hkqra_gis.assessment.review.finding import Finder
from hkqra_gis.assessment.review.interpreting import OF_FACILITY

_ITS_POINT_M = 100.0
_NO_PAIR = "in this run, the facility is not below that catchment"
NO_ZONE = "only the runout model finds this exposure, so no risk changes until you give it a zone"
_SHARED_OUT = ("debris_share", "width_m", "crossings", "toe_position_m")
"""These would count several times over, if given to each piece that a catchment or facility is now in."""


class PairFinder:
    """An exposure is found by the places of its facility and its catchment."""

    def __init__(self, catchments: pd.DataFrame, facilities: pd.DataFrame) -> None:
        self.catchments = Finder.of(catchments, catchments["catchment_id"])
        self.facilities = Finder.of(facilities, facilities["facility_id"])

    def facility_ids(self, edit: Edit) -> list[str]:
        rows = self.facilities.record(edit.record, edit.anchor)
        if edit.anchor is None and edit.shape is not None:
            # The facility was in no layer, so the exposure's own point is all that shows where it is.
            is_near = rows and not shapely.distance(self.facilities.shapes[rows[0]], edit.shape) > _ITS_POINT_M
            rows = rows if is_near else self.facilities.record("", edit.shape)
        return [self.facilities.ids[row] for row in rows]

    def catchment_ids(self, edit: Edit) -> list[str]:
        return [self.catchments.ids[row] for row in self.catchments.on_ground(edit.catchment_id, edit.outline)]


def corrected_exposures(
    review: Review, exposures: pd.DataFrame, catchments: pd.DataFrame, facilities: pd.DataFrame | None
) -> pd.DataFrame:
    """Make the edits to exposures, each at the places of its catchment and facility."""
    if not (edits := review.of("exposures")):
        return exposures
    described = ["facility_id", *OF_FACILITY, "supplied"]
    # A facility of a supplied exposure may be in no layer, and then has no shape.
    all_facilities = exposures[described].assign(geometry=None)
    if facilities is not None:
        mapped = pd.DataFrame(facilities[[*described, "geometry"]]).astype({"geometry": object})
        all_facilities = pd.concat([mapped, all_facilities])
    all_facilities = all_facilities.drop_duplicates("facility_id", ignore_index=True)
    finder = PairFinder(catchments, all_facilities)
    exposures = exposures.copy()
    rows_of: dict[str, dict[str, int]] = defaultdict(dict)
    for label, catchment_id, facility_id in exposures[["catchment_id", "facility_id"]].itertuples():
        rows_of[facility_id][catchment_id] = label
    derived = exposures.copy()
    # A zone makes an exposure that Report 191's model lacks, and the row's other values are then of that exposure.
    for edit in sorted(edits, key=lambda edit: not _gives_first_zone(edit)):
        facility_ids = finder.facility_ids(edit)
        catchment_ids = finder.catchment_ids(edit) if edit.catchment_id else None
        pairs = [
            (catchment_id, facility_id)
            for facility_id in facility_ids
            for catchment_id in (list(rows_of[facility_id]) if catchment_ids is None else catchment_ids)
            if catchment_id in rows_of[facility_id]
        ]
        if not facility_ids or catchment_ids == []:
            review.not_applied(
                edit, f"this run has no such {'catchment' if facility_ids else 'facility'} at that place"
            )
            continue
        if edit.action == "deleted":
            for catchment_id, facility_id in pairs:
                del rows_of[facility_id][catchment_id]
            review.applied(edit, [pair_label(*pair) for pair in pairs])
            continue
        if (edit.action == "added" or _gives_first_zone(edit)) and not pairs and catchment_ids:
            pairs = [(catchment_ids[0], facility_ids[0])]
            rows_of[facility_ids[0]][catchment_ids[0]] = label = len(exposures)
            exposures = exposures.reindex(pd.RangeIndex(label + 1))
            facility = all_facilities[all_facilities["facility_id"] == facility_ids[0]].iloc[0]
            point = None if edit.place is None else edit.place.representative_point()
            for name, value in {**facility[described], "catchment_id": catchment_ids[0], "geometry": point}.items():
                if name in exposures:
                    exposures.at[label, name] = value
        if edit.action == "added" or edit.name in _SHARED_OUT:
            pairs = pairs[:1]
        for catchment_id, facility_id in pairs:
            _give(exposures, derived, rows_of[facility_id][catchment_id], edit)
        if pairs:
            review.applied(edit, [pair_label(*pair) for pair in pairs])
        else:
            review.not_applied(edit, _NO_PAIR)
    kept = [label for labels in rows_of.values() for label in labels.values()]
    return exposures.loc[kept].sort_values(["catchment_id", "facility_id"], ignore_index=True)


def _gives_first_zone(edit: Edit) -> bool:
    """Only a row that the runout model alone found is written with no zone."""
    return edit.name == "zone" and edit.old_value is None and edit.values["zone"] is not None


def corrected_runout_exposures(
    review: Review, exposures: pd.DataFrame, catchments: pd.DataFrame, facilities: pd.DataFrame
) -> pd.DataFrame:
    """Make the edits that found no pair earlier, now that `exposures` has those that only the runout model finds."""
    waiting = [edit for edit in review.of("exposures") if review.outcomes[edit].reason in (_NO_PAIR, NO_ZONE)]
    exposures = corrected_exposures(late := Review(waiting), exposures, catchments, facilities)
    for edit, outcome in late.outcomes.items():
        if outcome.status == "applied":
            review.applied(edit, outcome.records, NO_ZONE)
    return exposures


def _give(exposures: pd.DataFrame, derived: pd.DataFrame, label: int, edit: Edit) -> None:
    """A blank gives back the derived value."""
    listed = exposures.at[label, "supplied"]
    supplied = dict.fromkeys(listed.split(",") if isinstance(listed, str) and listed else [])
    for name, value in edit.values.items():
        if value is not None:
            exposures.at[label, name] = value
            supplied[name] = None
        elif label in derived.index:
            exposures.loc[[label], name] = derived.loc[[label], name]
    exposures.at[label, "supplied"] = ",".join(supplied)
