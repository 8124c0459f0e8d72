"""What the runout model finds."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.assessment.context import Context
from hkqra_gis.core.errors import first_few
from hkqra_gis.core.grid import Raster
from hkqra_gis.core.ids import rows_in
from hkqra_gis.core.source_ground import SourceGround
from hkqra_gis.hillsides.model.arrivals import PAIR, Arrivals
from hkqra_gis.hillsides.model.coefficients import HAZARDS
from hkqra_gis.hillsides.model.consequence import is_home
from hkqra_gis.hillsides.model.uncertainty import MODELS, ZONE_SHIFTS, Intervals, intervals_of
from hkqra_gis.hillsides.result import RankedLayers
from hkqra_gis.hillsides.runout.consequence import StrikeConsequence, strike_consequence, strike_events
from hkqra_gis.hillsides.runout.parameters import scenario_shares
from hkqra_gis.hillsides.runout.scene import Scene
from hkqra_gis.hillsides.runout.storm import storm_over_catchments, storm_over_ground
from hkqra_gis.results import Outputs
from hkqra_gis.risk.fn_curve import Events
from hkqra_gis.spec.hillside_models import RUNOUT
from hkqra_gis.spec.hillsides import HillsideSettings
from hkqra_gis.spec.outputs import STRIKES
from hkqra_gis.spec.runout import RunoutModel

_REACH_FACTOR = 2.0
"""An error in how far debris runs is taken to double or halve the strikes, about as an error of one zone does."""


@dataclass(frozen=True)
class Runout:
    """The model's `ModelResult`. Rates count every landslide, and allow for barriers, unless they say otherwise."""

    coefficients: RunoutModel
    settings: HillsideSettings
    areas: pd.DataFrame
    """See `source_areas`."""
    facilities: pd.DataFrame
    """Those that lie below a catchment, or that debris would reach without barriers, in the order of their ids."""
    consequence: StrikeConsequence
    """By [row of `facilities`, hazard]."""
    covered_per_year: np.ndarray
    """By [row of `facilities`, hazard]: how often debris covers a building's most exposed point; 0 for a route."""
    pairs: pd.DataFrame
    """Those of `arrivals`, with the row of the `facility` and `other_ground_share`."""
    strikes_per_year: np.ndarray
    """By [pair, hazard]."""
    unmitigated_per_year: np.ndarray
    """The same with no barriers."""
    road_strikes: pd.DataFrame
    """The strikes a year of each size, by `stretch` of the road network and row of `area`, which is -1 for none."""
    landslides_per_year: pd.Series
    source_ground: SourceGround
    susceptibility: Raster
    """Landslides that an inventory would map, in a km² in a year. The three rasters share one grid."""
    debris_hazard: Raster
    risk_raster: Raster | None
    mapped_per_year: float
    """The total of `susceptibility`."""
    landslides_per_mapped: float
    scene: Scene
    """What the blocks were cut from, so that a part can be run again."""
    scene_facility_ids: pd.Series
    climate: float
    """The factor on the strikes of a scene, which are for today's climate."""
    has_facilities: bool
    """If not, the PLL is unknown and not 0."""
    model = RUNOUT

    @cached_property
    def _of_pairs(self) -> StrikeConsequence:
        return self.consequence.at(self.pairs["facility"].to_numpy())

    @cached_property
    def pll(self) -> np.ndarray:
        """For each pair."""
        return (self.strikes_per_year * self._of_pairs.deaths).sum(axis=1)

    @property
    def pll_unmitigated(self) -> np.ndarray:
        return (self.unmitigated_per_year * self._of_pairs.deaths).sum(axis=1)

    @property
    def resident_risk(self) -> np.ndarray:
        """For each of `facilities`, the yearly chance of death of someone always at its most exposed point."""
        return (self.covered_per_year * self.consequence.vulnerability).sum(axis=1)

    @cached_property
    def arrivals(self) -> Arrivals:
        return Arrivals(
            self.pairs[PAIR],
            self.strikes_per_year[:, None, :] * scenario_shares(self.settings)[:, None],
            np.ones_like(self.strikes_per_year),
            self._of_pairs.direct_deaths,
            self._of_pairs.collapse_deaths,
            self.pll_unmitigated - self.pll,
        )

    @property
    def details(self) -> pd.DataFrame:
        strikes = pd.DataFrame(self.strikes_per_year, columns=STRIKES)
        return strikes.assign(pll_outside_catchments=self.pll * self.pairs["catchment_id"].isna())

    def events(self, layers: RankedLayers) -> Events:
        factors = self.consequence.at(self._rows(layers))
        return strike_events(layers.catchments, layers.exposures, factors, self.coefficients.volumes.width_m)

    def individual_risk(self, layers: RankedLayers, presence: float) -> tuple[pd.Series, pd.Series]:
        at_home = pd.Series(presence * self.resident_risk, self.facilities["facility_id"])[is_home(self.facilities)]
        ids = layers.exposures["facility_id"]
        harm = (layers.exposures[list(STRIKES)] * self.consequence.vulnerability[self._rows(layers)]).sum(axis=1)
        return ids.map(at_home).astype(float) * (harm / harm.groupby(ids).transform("sum")).fillna(0.0), at_home

    def uncertainty(self, context: Context, layers: RankedLayers) -> Intervals:
        catchments, exposures, _ = layers
        strikes = exposures[list(STRIKES)].to_numpy(dtype=float)
        row = rows_in(catchments["catchment_id"], exposures["catchment_id"])
        tables = (strike_consequence(self.facilities, self.coefficients.volumes.width_m, model) for model in MODELS)
        by_pair = [(strikes * each.deaths[self._rows(layers)]).sum(axis=1) for each in tables]
        by_model = np.column_stack([np.bincount(row, pll, len(catchments)) for pll in by_pair])
        cases = by_model[:, :, None] * _REACH_FACTOR ** -np.array(ZONE_SHIFTS)
        # A catchment's own landslides do not set its rate, so they make it no surer.
        no_update = self.settings.model_copy(update={"update": "none"})
        settings = context.settings
        return intervals_of(catchments, cases, no_update, settings.uncertainty, settings.compute.threads)

    def analyses(self, context: Context, layers: RankedLayers) -> Outputs:
        if outside := self.details["pll_outside_catchments"].sum():
            has_neighbours = (self.areas["kind"] == "neighbour").any()
            ground = "ground in no catchment" + (", or in one outside the area" if has_neighbours else "")
            problem = f"{outside / self.pll.sum():.1%} of the runout model's risk comes from {ground}"
            action = "it counts for its facilities, but not in the hillsides' total, F-N curves or budget"
            context.problems.warn("runout", problem, action)
        if len(unplaced := self.facilities["facility_id"][self.facilities["geometry"].isna()]):
            problem = f"{first_few(unplaced)} is not among the buildings or routes"
            context.problems.warn("exposures", problem, "the runout model cannot place it, so gives it no risk")
        if "projection" in context.settings.model_fields_set:
            context.problems.warn("projection", "it belongs to Report 191's model", "no projection")
        return Outputs()

    def storm(
        self, context: Context, layers: RankedLayers, x_m: np.ndarray, y_m: np.ndarray
    ) -> tuple[pd.DataFrame, dict[str, Any]]:
        catchments = layers.catchments
        return storm_over_catchments(context, self.coefficients, self.landslides_per_mapped, catchments, x_m, y_m), {}

    def storm_totals(self, context: Context) -> dict[str, Any]:
        """Total the storm's landslides and deaths over all the ground. Other ground has its facility's rain."""
        pairs = None
        if self.has_facilities:
            area = rows_in(self.areas["catchment_id"], self.pairs["catchment_id"])
            points = shapely.point_on_surface(self.facilities["geometry"].to_numpy())[self.pairs["facility"]]
            points[area >= 0] = shapely.point_on_surface(self.areas["geometry"].to_numpy())[area[area >= 0]]
            pairs = self.pairs.assign(pll=self.pll, x_m=shapely.get_x(points), y_m=shapely.get_y(points))
        return storm_over_ground(context, self.coefficients, self.landslides_per_mapped, self.susceptibility, pairs)

    def outputs(self) -> Outputs:
        strikes = self.pairs.drop(columns="facility").assign(
            strikes_per_year=self.strikes_per_year.sum(axis=1), pll_runout=self.pll
        )
        summary: dict[str, object] = {
            "mapped_landslides_per_year": self.mapped_per_year,
            "landslides_per_year": self.mapped_per_year * self.landslides_per_mapped,
            "hill_m": list(self.coefficients.volumes.hill_m),
            "growth": self.coefficients.volumes.growth,
            "pixel_m": self.susceptibility.grid.cell_m,
        }
        if self.has_facilities:
            by_hazard = (self.strikes_per_year * self._of_pairs.deaths).sum(axis=0)
            summary |= {
                "pll": float(self.pll.sum()),
                "pll_unmitigated": float(self.pll_unmitigated.sum()),
                "pll_outside_catchments": float(self.pll[strikes["catchment_id"].isna()].sum()),
                "pll_by_hazard": dict(zip(HAZARDS, by_hazard.tolist(), strict=True)),
                "strikes_per_year": float(self.strikes_per_year.sum()),
            }
        table = strikes.sort_values("pll_runout", ascending=False, kind="stable", ignore_index=True)
        return Outputs(
            tables={"debris_strikes": table} if self.has_facilities else {},
            rasters={"susceptibility": self.susceptibility, "debris_hazard": self.debris_hazard},
            summary={"runout": summary},
        )

    def _rows(self, layers: RankedLayers) -> np.ndarray:
        return rows_in(self.facilities["facility_id"], layers.exposures["facility_id"])
