"""What the runout model finds."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hkqra_gis.core.grid import Raster
from hkqra_gis.core.source_ground import SourceGround
from hkqra_gis.hillsides.model.coefficients import HAZARDS
from hkqra_gis.hillsides.runout.consequence import StrikeConsequence
from hkqra_gis.results import Outputs
from hkqra_gis.spec.runout import RunoutModel


@dataclass(frozen=True)
class Runout:
    """Rates count every landslide, mapped or not, and allow for barriers, unless they say otherwise."""

    model: RunoutModel
    facilities: pd.DataFrame
    """The rows of `Facilities` that debris would reach without barriers, in the order of their ids."""
    consequence: StrikeConsequence
    """By [row of `facilities`, hazard]."""
    covered_per_year: np.ndarray
    """By [row of `facilities`, hazard]: how often debris covers a building's most exposed point; 0 for a route."""
    pairs: pd.DataFrame
    """`catchment_id`, `facility_id`, and `facility`, its row in `facilities`. A blank `catchment_id` stands for all
    the ground outside the catchments. `fit_to_sites` blanks those outside the area, and adds `other_ground_share`."""
    strikes_per_year: np.ndarray
    """By [pair, hazard]."""
    unmitigated_per_year: np.ndarray
    """The same with no barriers."""
    landslides_per_year: pd.Series
    """By `catchment_id`."""
    source_ground: SourceGround
    susceptibility: Raster
    """Landslides that an inventory would map, in a km² in a year. The three rasters share one grid."""
    debris_hazard: Raster
    individual_risk: Raster | None
    """The yearly chance of death of someone who is always on the ground floor of a protected house, at that point.
    Only where this model gives the decisions."""
    mapped_per_year: float
    """The total of `susceptibility`."""
    landslides_per_mapped: float
    has_facilities: bool
    """If not, the PLL is unknown and not 0."""

    @property
    def deaths_per_strike(self) -> np.ndarray:
        """By [pair, hazard]."""
        return self.consequence.deaths[self.pairs["facility"]]

    @property
    def pll(self) -> np.ndarray:
        """For each pair."""
        return (self.strikes_per_year * self.deaths_per_strike).sum(axis=1)

    @property
    def pll_unmitigated(self) -> np.ndarray:
        return (self.unmitigated_per_year * self.deaths_per_strike).sum(axis=1)

    @property
    def facility_strikes_per_year(self) -> np.ndarray:
        """By [row of `facilities`, hazard], from all ground."""
        totals = np.zeros_like(self.covered_per_year)
        np.add.at(totals, self.pairs["facility"], self.strikes_per_year)
        return totals

    @property
    def resident_risk(self) -> np.ndarray:
        """For each of `facilities`, as `individual_risk`, but with its own protection and at its most exposed point."""
        return (self.covered_per_year * self.consequence.vulnerability).sum(axis=1)

    def outputs(self) -> Outputs:
        strikes = self.pairs.drop(columns="facility").assign(
            strikes_per_year=self.strikes_per_year.sum(axis=1), pll_runout=self.pll
        )
        summary: dict[str, object] = {
            "mapped_landslides_per_year": self.mapped_per_year,
            "landslides_per_year": self.mapped_per_year * self.landslides_per_mapped,
            "pixel_m": self.susceptibility.grid.cell_m,
        }
        if self.has_facilities:
            by_hazard = (self.strikes_per_year * self.deaths_per_strike).sum(axis=0)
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
