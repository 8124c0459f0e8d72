"""What a site's landslides do to the facilities below (the Sha Tin paper, sections 6 and 7)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtr

from hkqra_gis.risk.coefficients import read_coefficients
from hkqra_gis.risk.fn_curve import fn_curve, poisson_events
from hkqra_gis.risk.strikes import Strikes, joint_outcomes
from hkqra_gis.spec.studies.site_fields import MECHANISMS, RUNOUT_FIELDS, SIZES
from hkqra_gis.studies.site.frequency import SIZE_TABLE

ZONES = 6
_TABLE_1 = read_coefficients("hkqra_gis.studies.site", "vulnerability")
_VULNERABILITY = _TABLE_1.filter(regex="^zone_").to_numpy()
"""By the debris's zone, then the facility's."""


def stopping_chances(runout: str) -> np.ndarray:
    """The chance that debris stops in each zone. The normal is centred on the runout, one zone to a deviation."""
    if runout == "triangular":
        return _TABLE_1["triangular"].to_numpy()
    chances = np.diff(ndtr(np.arange(ZONES + 1) - ZONES / 2))
    return chances / chances.sum()


def zone_vulnerabilities(runout: str) -> np.ndarray:
    """Table 1, weighted by where debris stops."""
    return stopping_chances(runout) @ _VULNERABILITY


@dataclass(frozen=True)
class Exposures:
    """One row for each segment, mechanism, size and facility within reach."""

    table: pd.DataFrame
    hazard: np.ndarray
    """The flat index of each row in an array by segment, mechanism and size."""

    def risks(self, per_year: np.ndarray, runout: str) -> pd.DataFrame:
        """Equations 1 and 6."""
        table = self.table
        vulnerability = zone_vulnerabilities(runout)[table["runout_zone"] - 1] * table["scaling_factor"]
        frequency = per_year.ravel()[self.hazard]
        fatal = frequency * table["hit_chance"] * vulnerability
        return table.assign(
            landslides_per_year=frequency,
            death_chance=vulnerability,
            pll=fatal * table["people_in_path"],
            individual_risk=fatal * table["presence"],
        )

    def curve(self, per_year: np.ndarray, runout: str) -> np.ndarray:
        """One landslide stopping in one zone is one event, over all the facilities that it strikes.

        The people present are a Poisson count. Facilities that debris may miss are taken as struck together.
        """
        table = self.table
        if table.empty:
            return np.zeros(0)
        deaths = (
            _VULNERABILITY[:, table["runout_zone"] - 1] * (table["scaling_factor"] * table["people_in_path"]).to_numpy()
        )
        event = (self.hazard * ZONES + np.arange(ZONES)[:, None]).ravel()
        widths = np.tile(table["hit_chance"].to_numpy(), ZONES)
        outcomes = joint_outcomes(Strikes(event, np.ones(len(event)), np.zeros(len(event)), widths, deaths.ravel()))
        event_per_year = np.outer(per_year, stopping_chances(runout)).ravel()[outcomes.landslide]
        return fn_curve(*poisson_events(event_per_year * outcomes.chance, outcomes.deaths))


def find_exposures(segments: pd.DataFrame, facilities: pd.DataFrame, paths: pd.DataFrame) -> Exposures:
    """Place each facility in a zone of each hazard. One on the limit between two zones takes the nearer."""
    path, mechanism, size = np.indices((len(paths), len(MECHANISMS), len(SIZES))).reshape(3, -1)
    segment = pd.Index(segments["segment_id"]).get_indexer(paths["segment_id"])[path]
    hazard = np.ravel_multi_index((segment, mechanism, size), (len(segments), len(MECHANISMS), len(SIZES)))
    rows = paths.iloc[path].reset_index(drop=True)
    facility = facilities.set_index("facility_id").loc[rows["facility_id"]].reset_index()
    by_size = SIZE_TABLE.iloc[size].reset_index(drop=True)
    runout_m = segments[list(RUNOUT_FIELDS)].to_numpy().ravel()[hazard]
    zone = np.maximum(np.ceil(np.round(ZONES * rows["distance_m"] / runout_m, 9)), 1)
    table = rows[["segment_id", "facility_id", "distance_m", "hit_chance"]].assign(
        mechanism=np.array(MECHANISMS)[mechanism],
        landslide_size=by_size["size"],
        runout_m=runout_m,
        runout_zone=zone,
        scaling_factor=by_size["protected"].where(facility["protected"].astype(bool), by_size["unprotected"]),
        people_in_path=facility["people"] * by_size["people_share"],
        presence=facility["presence"],
    )
    happens = segments["channelised_share"].to_numpy()[segment] != 1 - mechanism
    kept = happens & (zone <= ZONES) & (rows["mechanism"].isna() | (rows["mechanism"] == table["mechanism"]))
    return Exposures(table[kept].astype({"runout_zone": int}).reset_index(drop=True), hazard[kept])
