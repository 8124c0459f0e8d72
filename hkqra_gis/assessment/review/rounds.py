"""This round's edits, added to those of the rounds before."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pyproj
import shapely

from hkqra_gis.assessment.review.differences import Difference, differences
from hkqra_gis.assessment.review.edits import Edit, Outcome, Review, stored_edits
from hkqra_gis.assessment.review.first_release.differences import differences_by_fingerprint, written_records
from hkqra_gis.assessment.review.interpreting import OF_OUTLINE, Interpreter, Proposal
from hkqra_gis.assessment.review.own_columns import with_own_marked
from hkqra_gis.core.problems import Problems
from hkqra_gis.ingest.crs import reproject
from hkqra_gis.ingest.edited_copy import EditedCopy
from hkqra_gis.spec.corrections import CORRECTABLE, LIST_NAME, SHAPE_KINDS, correctable_fields

_ORDER = ("deleted", "reshaped", "added", "changed")


def review_of(copy: EditedCopy, crs: pyproj.CRS | None, problems: Problems) -> Review:
    """Read the copy's edits, and add them to those that it carries."""
    copy, own_columns = with_own_marked(copy)
    if copy.baseline:
        interpreter = Interpreter(copy.layers, copy.baseline, list(_differences(copy, problems)))
    else:
        written = {name: written_records(layer) for name, layer in copy.layers.items()}
        interpreter = Interpreter(copy.layers, written, differences_by_fingerprint(copy.layers, problems))
    proposals = interpreter.proposals()
    others = [name for name in copy.layers if name not in (LIST_NAME, *copy.result_layers)] if copy.baseline else []
    proposals += [(Edit(name, "", "added"), "it is not a layer of the results") for name in others]
    earlier = stored_edits(copy.ledger)
    if copy.crs and crs and copy.crs != crs:

        def moved(edit: Edit) -> Edit:
            return edit.with_shapes(lambda shape: reproject(np.array([shape]), copy.crs or crs, crs)[0])

        earlier = [moved(edit) for edit in earlier]
        proposals = [(moved(edit), refusal) for edit, refusal in proposals]
    review = Review(earlier, own_columns=own_columns)
    _add_round(review, proposals, _struck_out(copy, earlier))
    return review


def _differences(copy: EditedCopy, problems: Problems) -> Iterator[Difference]:
    for name, layer in copy.result_layers.items():
        old, new = copy.baseline[layer], copy.layers[name]
        if name != layer:
            if "geometry" not in old:
                old = copy.layers.get(layer, new)
            dimension = SHAPE_KINDS.index(name.rpartition("_")[2])
            old = old[shapely.get_dimensions(old["geometry"].to_numpy()) == dimension].reset_index(drop=True)
        ids = list(correctable_fields(layer))[: 2 if layer == "exposures" else 1]
        if lost := [each for each in ids if each not in new]:
            problems.warn("corrections", f"`{name}` has lost its column {lost[0]}", "its edits were not read")
        else:
            yield from differences(layer, old, new)
    for layer in sorted(CORRECTABLE.keys() & copy.baseline.keys() - copy.layers.keys()):
        problems.warn("corrections", f"the copy has no layer `{layer}`", "taken as not edited")


def _struck_out(copy: EditedCopy, earlier: list[Edit]) -> set[Edit]:
    """The edits whose rows were deleted from the list."""
    listed = copy.layers.get(LIST_NAME)
    if listed is None or "edit_id" not in listed:
        return set()
    numbers = set(listed["edit_id"].dropna())
    return {edit for edit in earlier if edit.number not in numbers}


def _add_round(review: Review, proposals: list[Proposal], struck_out: set[Edit]) -> None:
    earlier = review.edits
    this_round = max((edit.round for edit in earlier), default=0) + 1
    first_number = max((edit.number for edit in earlier), default=0) + 1
    undone = dict.fromkeys(struck_out, "its row was deleted from this list")
    of_record = defaultdict(list)
    for edit in earlier:
        if edit.is_own and edit.name not in review.own_columns.get(edit.layer, ()):
            undone[edit] = "its column was deleted"
        elif len(edit.last_applied_to) == 1 and edit not in undone:
            of_record[edit.layer, edit.last_applied_to[0]].append(edit)
    proposals = sorted(proposals, key=lambda each: (each[0].layer, _ORDER.index(each[0].action), each[0].label))
    added = []
    for number, (edit, refusal) in enumerate(proposals, first_number):
        edit = replace(edit, round=this_round, number=number)
        if refusal:
            review.spent.append(edit)
            review.not_applied(edit, refusal)
        elif lasting := _in_place_of(edit, of_record[edit.layer, edit.label], undone):
            added.append(lasting)
    review.edits = [edit for edit in earlier if edit not in undone] + added
    review.spent += undone
    review.outcomes |= {edit: Outcome("undone", (), reason) for edit, reason in undone.items()}


def _in_place_of(edit: Edit, earlier: list[Edit], undone: dict[Edit, str]) -> Edit | None:
    """Add to `undone` the earlier edits of a record that `edit` ends. None, if it does no more than that."""
    if edit.action == "deleted":
        was_added = any(each.action == "added" for each in earlier)
        undone |= {each: "the record was deleted" for each in earlier if was_added or each.is_own}
        # An exposure that was added may since have come to be derived too.
        return None if was_added and edit.layer != "exposures" else edit
    if edit.action == "reshaped" and edit.layer == "catchments":
        undone |= {each: "the outline was redrawn" for each in earlier if each.name in OF_OUTLINE and not each.is_own}
    for each in earlier:
        if edit.action == each.action == "changed" and each.values.keys() == edit.values.keys():
            is_restored = next(iter(edit.values.values())) in (None, each.old_value)
            undone[each] = "the value was cleared or put back" if is_restored else f"edit {edit.number} replaces it"
            return None if is_restored else replace(edit, old_value=each.old_value)
    return edit
