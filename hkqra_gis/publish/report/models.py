"""What the page shows of the two hillside models."""

import numpy as np
import pandas as pd

from hkqra_gis.core.ids import rows_in
from hkqra_gis.publish.naming import place_of
from hkqra_gis.publish.publication import Publication
from hkqra_gis.results import Results

CATCHMENT_COLUMNS = (
    *("pll_report_191", "pll_runout", "rank_report_191", "rank_runout"),
    *("source_ratio", "arrival_ratio", "high_in", "agreement", "model_factor"),
    *("design", "design_volume_m3", "option_capacity_m3", "option_length_m", "return_period_years", "design_top"),
    *("option_share_report_191", "option_share_runout"),
)
COLUMNS = {
    "strikes": ("facility", "catchment", "percent"),
    "source_ground": ("catchment", "pixel_m"),
    "barrier_options": (
        *("catchment", "capacity_m3", "cost_hkd", "icaf_hkd", "verdict_after", "recommended"),
        *("pll_removed_report_191", "pll_removed_runout"),
    ),
}
_LEAST_PERCENT = 5
_MAPPED_RANKS = 300
_MAPPED_SHARE = 0.8


def high_sites(results: Results, *high_in: str) -> pd.DataFrame:
    """Rows for a table. Those high in both come by their worse rank, and the others by their better."""
    layer = pd.DataFrame(results.layers["catchments"])
    sites = layer[layer["high_in"].isin(high_in)]
    ranks = sites[["rank_report_191", "rank_runout"]]
    order = ranks.max(axis=1).where(sites["high_in"] == "both", ranks.min(axis=1))
    sites = sites.loc[order.sort_values(kind="stable").index]
    return sites.assign(
        list="catchments",
        site_id=sites["catchment_id"],
        place=[place_of(site) for site in sites.to_dict("records")],
    )


def debris_sources(publication: Publication, lists: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """Records are named by their rows in the lists."""
    ground = publication.source_ground
    if not ground or "high_in" not in lists.get("catchments", ()) or "facilities" not in lists:
        return {}
    catchments = lists["catchments"]
    is_mapped = catchments[["rank_report_191", "rank_runout"]].min(axis=1) <= _MAPPED_RANKS
    ids = catchments["id"][is_mapped]
    cells = ground.worst(ids, _MAPPED_SHARE).reindex(ids).to_numpy()
    return {
        "strikes": _shares(publication.results.tables["debris_strikes"], lists),
        "source_ground": pd.DataFrame(
            {"catchment": np.flatnonzero(is_mapped), "pixel_m": ground.cell_m, "geometry": cells}
        ).dropna(),
    }


def barrier_options(results: Results, lists: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """Name each option's catchment by its row in the list."""
    if (options := results.layers.get("barrier_options")) is None:
        return {}
    row = rows_in(lists["catchments"]["id"], options["catchment_id"])
    return {"barrier_options": pd.DataFrame(options).assign(catchment=row).sort_values("catchment", kind="stable")}


def _shares(strikes: pd.DataFrame, lists: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """Where each facility's debris truly starts. Ground in no catchment is catchment -1."""
    facility = rows_in(lists["facilities"]["id"], strikes["facility_id"])
    catchment = rows_in(lists["catchments"]["id"], strikes["catchment_id"])
    other = strikes["pll_runout"] * strikes.get("other_ground_share", 0.0)
    parts = [
        pd.DataFrame({"facility": facility, "catchment": catchment, "pll": strikes["pll_runout"] - other}),
        pd.DataFrame({"facility": facility, "catchment": -1, "pll": other}),
    ]
    shares = pd.concat(parts).groupby(["facility", "catchment"], as_index=False).sum()
    shares["percent"] = (100 * shares["pll"] / shares.groupby("facility")["pll"].transform("sum")).round()
    return shares[(shares["facility"] >= 0) & (shares["percent"] >= _LEAST_PERCENT)].astype({"percent": int})
