"""Report 191's model as a stage of a run."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from hkqra_gis.assessment.context import Context
from hkqra_gis.core.grid import Raster
from hkqra_gis.core.ids import rows_in
from hkqra_gis.hillsides.catchments.stage import DESCRIBED, Catchments, Traced
from hkqra_gis.hillsides.model.arrivals import Arrivals
from hkqra_gis.hillsides.model.consequence import is_home
from hkqra_gis.hillsides.model.engine import HillsideRisk, hillside_risk
from hkqra_gis.hillsides.model.uncertainty import Intervals, intervals_of
from hkqra_gis.hillsides.report_191.analyses import project_hillsides, sensitivity_table
from hkqra_gis.hillsides.report_191.events import hillside_events
from hkqra_gis.hillsides.report_191.individual import individual_risk
from hkqra_gis.hillsides.report_191.risk_map import RiskMap, risk_map
from hkqra_gis.hillsides.report_191.storm import storm_over_catchments
from hkqra_gis.hillsides.report_191.variants import Variants, hillside_variants
from hkqra_gis.hillsides.result import RankedLayers
from hkqra_gis.results import Outputs
from hkqra_gis.risk.fn_curve import Events
from hkqra_gis.spec.hillside_models import REPORT_191
from hkqra_gis.spec.hillsides import HillsideSettings


@dataclass(frozen=True)
class Report191:
    """The model's `ModelResult`. `risk` has the rows of `ground`."""

    ground: Catchments
    settings: HillsideSettings
    risk: HillsideRisk
    risk_map: RiskMap | None
    risk_raster: Raster | None
    model = REPORT_191

    @cached_property
    def arrivals(self) -> Arrivals:
        return self.risk.arrivals

    @property
    def details(self) -> pd.DataFrame:
        return self.arrivals.pairs[[]]

    @property
    def facilities(self) -> pd.DataFrame:
        return self.ground.facilities[DESCRIBED]

    @property
    def landslides_per_year(self) -> pd.Series:
        return pd.Series(self.risk.frequency.per_year.sum(axis=(1, 2)), self.ground.layer["catchment_id"])

    def events(self, layers: RankedLayers) -> Events:
        events = hillside_events(self.ground.layer, self.ground.exposures, self.risk)
        return events._replace(site=self._ranked_rows(layers)[events.site])

    def individual_risk(self, layers: RankedLayers, presence: float) -> tuple[pd.Series, pd.Series]:
        _, exposures, facilities = layers
        by_exposure = pd.Series(individual_risk(self.risk, presence), exposures.index)
        by_exposure = by_exposure.where(is_home(exposures))
        homes = exposures[["catchment_id", "facility_id"]].assign(individual_risk=by_exposure).dropna()
        # With no map to say which catchments reach the same spot, all are taken to.
        if self.risk_map is None or "geometry" not in facilities:
            return by_exposure, homes.groupby("facility_id")["individual_risk"].sum()
        return by_exposure, self.risk_map.at_worst_spots(homes, facilities.set_index("facility_id")["geometry"])

    def uncertainty(self, context: Context, layers: RankedLayers) -> Intervals:
        cases = self._variants.pll_by_zone_shift(self.settings.update)
        settings = context.settings
        return intervals_of(self.ground.layer, cases, self.settings, settings.uncertainty, settings.compute.threads)

    def analyses(self, context: Context, layers: RankedLayers) -> Outputs:
        catchments = layers.catchments.iloc[self._ranked_rows(layers)]
        projected = project_hillsides(context, catchments, self._variants)
        tables = {"sensitivity": sensitivity_table(context, self._variants), **projected.tables}
        return Outputs(tables=tables, summary=projected.summary)

    def storm(
        self, context: Context, layers: RankedLayers, x_m: np.ndarray, y_m: np.ndarray
    ) -> tuple[pd.DataFrame, dict[str, Any]]:
        rows = self._ranked_rows(layers)
        losses, summary = storm_over_catchments(context, self.ground.layer, self.risk, x_m[rows], y_m[rows])
        return losses.set_axis(rows).sort_index(), summary

    @cached_property
    def _variants(self) -> Variants:
        return hillside_variants(self.ground.layer, self.ground.exposures, self.settings)

    def _ranked_rows(self, layers: RankedLayers) -> np.ndarray:
        return rows_in(layers.catchments["catchment_id"], self.ground.layer["catchment_id"])


def report_191(context: Context, ground: Catchments, traced: Traced | None, is_chosen: bool) -> Report191:
    """Run the published equations on the catchments, and map the individual risk where a decision needs it."""
    settings = context.settings.hillsides
    has_proposed_sites = "proposed_sites" in context.inputs.frames
    places = raster = None
    if traced and (is_chosen or has_proposed_sites):
        with context.timed("individual_raster"):
            places = risk_map(context, *traced)
            is_read = context.settings.outputs.rasters or has_proposed_sites
            raster = places.raster() if places and is_chosen and is_read else None
            if places and not has_proposed_sites:
                places = places.of_catchments(ground.layer["catchment_id"])
    return Report191(ground, settings, hillside_risk(ground.layer, ground.exposures, settings), places, raster)
