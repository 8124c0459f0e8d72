"""corrections.csv: every edit, and what became of it."""

from typing import Any

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.assessment.context import Context
from hkqra_gis.assessment.review import binary
from hkqra_gis.assessment.review.doubtful import warn_of_doubtful
from hkqra_gis.assessment.review.edits import Edit, Review
from hkqra_gis.assessment.review.exposures import NO_ZONE
from hkqra_gis.assessment.review.own_columns import carry_own_columns
from hkqra_gis.core.errors import first_few
from hkqra_gis.core.problems import Problems
from hkqra_gis.results import Outputs
from hkqra_gis.spec.corrections import LIST_NAME, correctable_fields
from hkqra_gis.spec.hillside_models import REPORT_191, chosen_model

_OTHER_MODEL = "it changes pll_report_191 only, as this run's method is the runout model"
_COLUMNS = {
    **dict.fromkeys(("edit_id", "edit_round"), "Int64"),
    **dict.fromkeys(("status", "layer", "record", "edit", "field", "old_value", "new_value"), "str"),
    **dict.fromkeys(("applied_to", "reason"), "str"),
    **dict.fromkeys(("easting_m", "northing_m"), "float64"),
}


def finish_review(context: Context, whole: Outputs) -> None:
    """Add to `whole` the user's own columns, and the list of edits."""
    if context.settings.inputs.corrections is None:
        return
    review = context.review
    carry_own_columns(review, whole, context.problems)
    is_by_report_191 = chosen_model(context.settings.hillsides.model_dump()) is REPORT_191
    area = shapely.box(*context.settings.extent) if context.settings.extent else None
    for edit in review.edits:
        is_unplaced = edit not in review.outcomes or review.outcomes[edit].status == "not applied"
        if is_unplaced and area and edit.place and not area.intersects(edit.place):
            review.not_applied(edit, "it lies outside the area of this run, and is kept for later runs")
        elif edit not in review.outcomes:
            review.not_applied(edit, f"this run has no {edit.layer}")
        elif (
            not (is_unplaced or is_by_report_191)
            and _is_of_report_191(edit)
            and review.outcomes[edit].reason != NO_ZONE
        ):
            review.applied(edit, review.outcomes[edit].records, _OTHER_MODEL)
    warn_of_unapplied(review, context.problems)
    warn_of_doubtful(review, context.problems)
    edits = sorted(review.edits + review.spent, key=lambda edit: edit.number)
    table = pd.DataFrame([_row(review, edit) for edit in edits], columns=list(_COLUMNS)).astype(_COLUMNS)
    whole.tables[LIST_NAME] = table
    if len(table):
        whole.layers[LIST_NAME] = table
    counts = table["status"].value_counts()
    whole.summary[LIST_NAME] = {
        status.replace(" ", "_"): int(counts.get(status, 0)) for status in ("applied", "not applied", "undone")
    }


def _is_of_report_191(edit: Edit) -> bool:
    """Whether it gives a value that the runout model has no use for."""
    if edit.is_own or edit.layer not in ("catchments", "exposures"):
        return False
    is_risk = edit.name and correctable_fields(edit.layer)[edit.name].affects_pll
    return bool(is_risk) or (edit.layer, edit.action) == ("exposures", "added")


def warn_of_unapplied(review: Review, problems: Problems) -> None:
    """One warning for each layer and reason."""
    kinds: dict[tuple[str, str], list[str]] = {}
    for edit, outcome in review.outcomes.items():
        if outcome.status == "not applied":
            what = f"{edit.name} of {edit.label}" if edit.name else f"{edit.label} {edit.action}".strip()
            kinds.setdefault((edit.layer, outcome.reason), []).append(what)
    for (layer, reason), edits in sorted(kinds.items()):
        count = "an edit" if len(edits) == 1 else f"{len(edits):,} edits"
        verb = "was" if len(edits) == 1 else "were"
        problems.warn("corrections", f"{count} to `{layer}` {verb} not applied ({first_few(edits, 3)})", reason)


def _row(review: Review, edit: Edit) -> tuple:
    outcome = review.outcomes[edit]
    if edit.action == "added":
        new_value = ", ".join(f"{name} = {_shown(value)}" for name, value in edit.values.items())
    else:
        new_value = _shown(next(iter(edit.values.values()), None))
    point = (np.nan, np.nan) if edit.place is None else shapely.get_coordinates(edit.place.centroid)[0].round()
    texts = (edit.layer, edit.label, edit.action, edit.name, _shown(edit.old_value), new_value)
    texts_after = (", ".join(outcome.records), outcome.reason)
    return edit.number, edit.round, outcome.status, *(text or None for text in (*texts, *texts_after)), *point


def _shown(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else f"{value:.10g}" if isinstance(value, float) else str(binary.shown(value))
