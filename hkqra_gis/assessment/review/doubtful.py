"""Corrected values that are allowed, but unlikely."""

import pandas as pd

from hkqra_gis.assessment.review.edits import Review
from hkqra_gis.assessment.review.interpreting import spec_of
from hkqra_gis.core.problems import Problems
from hkqra_gis.ingest.vector.suspects import suspects
from hkqra_gis.spec.corrections import CORRECTABLE


def warn_of_doubtful(review: Review, problems: Problems) -> None:
    """Give each applied number the warning that it would get in the source data."""
    for edit, outcome in review.outcomes.items():
        if outcome.status != "applied" or edit.is_own or edit.layer not in CORRECTABLE:
            continue
        spec = spec_of(edit.layer, edit.place, edit.values)
        for field in spec.fields:
            if field.kind in ("number", "integer") and (value := edit.values.get(field.name)) is not None:
                for _, why in suspects(pd.Series([float(value)]), field, spec, has_no_blanks=False):
                    problem = f"{field.name} is {value:.10g} for {edit.label} in `{edit.layer}`, {why}"
                    problems.warn("corrections", problem, "used as it is; check the edit")
