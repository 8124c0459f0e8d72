"""An assessment unit's F-N curve and verdict, recomputed from its catchments."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from hkqra_gis.hillsides.model.engine import hillside_risk
from hkqra_gis.hillsides.report_191.events import hillside_events
from hkqra_gis.ingest.result_folder import ResultFolder
from hkqra_gis.risk.fn_curve import site_curves
from hkqra_gis.risk.tolerability import site_verdicts, toe_scale
from hkqra_gis.spec.decisions import CriteriaSettings
from hkqra_gis.spec.hillside_models import RUNOUT, chosen_model
from hkqra_gis.spec.hillsides import HillsideSettings
from hkqra_gis.style.plain_text import heading, table
from hkqra_gis.style.words import label
from hkqra_gis.tools.explain.runout import unit_events

_MOST_STEPS = 8


def explain_unit(folder: ResultFolder, catchments: pd.DataFrame, site_id: str) -> Iterator[str]:
    """The unit that has the id, or that holds the catchment that has it. An older result folder has no units."""
    if "unit_id" not in catchments:
        return
    is_named = (catchments["catchment_id"] == site_id) | (catchments["unit_id"] == site_id)
    for unit_id in catchments["unit_id"][is_named].dropna().unique():
        members = catchments[catchments["unit_id"] == unit_id].sort_values("rank")
        yield from heading(f"Assessment unit {unit_id}", "=")
        yield "The F-N lines are for a length of hillside, so neighbours above one development share a verdict."
        columns = ["catchment_id", "toe_length_m", "pll", "unit_share"]
        yield from table(("catchment_id", "Toe, m", "PLL", "Share"), members[columns].itertuples(index=False))
        yield from _curve(folder, members)


def _curve(folder: ResultFolder, members: pd.DataFrame) -> Iterator[str]:
    settings = folder.summary["settings"]
    criteria = CriteriaSettings.model_validate(settings["criteria"])
    exposures = folder.attributes("exposures", ("catchment_id", "facility_id"))
    exposures = exposures[exposures["catchment_id"].isin(members["catchment_id"])]
    if chosen_model(settings["hillsides"]) == RUNOUT:
        events = unit_events(folder, members, exposures)
    else:
        risk = hillside_risk(members, exposures, HillsideSettings.of_run(settings))
        events = hillside_events(members, exposures, risk)
    steps = site_curves(events._replace(site=np.zeros_like(events.site)))
    toe_m = members["toe_length_m"].sum()
    scale = float(toe_scale(toe_m, criteria))
    line = criteria.unacceptable_frequency * scale
    yield ""
    if len(steps):
        yield f"  The unit's curve is the sum of its catchments' curves. The unacceptable line is F = {line:.3g} / N."
        if scale > 1:
            yield f"  The lines are raised by {toe_m:.0f} m / {criteria.toe_length_m:g} m (Sha Tin paper, section 4)."
        steps["ratio"] = steps["frequency"] * steps["n_to"] / line
        nearest = steps.nlargest(_MOST_STEPS, "ratio").sort_values("n_to")
        yield "  These are its highest points against that line; fn_assessment_units.csv has them all."
        yield from table(
            ("N", "F(N), a year", "F / line"), nearest[["n_to", "frequency", "ratio"]].itertuples(index=False)
        )
        yield ""
    verdict = site_verdicts(steps, np.array([toe_m]), criteria)["verdict"].iloc[0]
    yield f"Screened as: {label(verdict, 'verdict').lower()}. Only a study of the site can confirm it."
