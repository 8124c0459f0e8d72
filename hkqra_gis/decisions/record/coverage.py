"""How many past incidents the top of a ranking would have covered."""

import numpy as np
import pandas as pd

TOP_SHARES = (0.01, 0.05, 0.10, 0.25, 0.50, 1.0)
_VOLUME_BANDS_M3 = {"under_20": (0, 20), "20_to_200": (20, 200), "200_or_more": (200, np.inf)}


def best_rank(rank: np.ndarray, incident: np.ndarray, catchment: np.ndarray, n_incidents: int) -> np.ndarray:
    """Find each incident's best `rank` among the catchments paired with it; infinite where there are none."""
    best = np.full(n_incidents, np.inf)
    np.minimum.at(best, incident, rank[catchment])
    return best


def coverage(area_m2: np.ndarray, volume_m3: np.ndarray, incident: np.ndarray, catchment: np.ndarray) -> pd.DataFrame:
    """Tabulate the share of incidents covered, by volume and by how far down the list one goes.

    `area_m2` is in order of PLL rank. `incident` and `catchment` pair each incident with each catchment near it.
    """
    count = len(area_m2)
    n_incidents = len(volume_m3)
    by_pll = best_rank(np.arange(1, count + 1), incident, catchment, n_incidents)
    area_rank = pd.Series(area_m2).rank(method="first", ascending=False).to_numpy()
    by_area = best_rank(area_rank, incident, catchment, n_incidents)
    near = np.bincount(incident, minlength=n_incidents)

    bands = {name: (volume_m3 >= low) & (volume_m3 < high) for name, (low, high) in _VOLUME_BANDS_M3.items()}
    bands = {"all": np.ones(n_incidents, dtype=bool), **bands, "unknown": np.isnan(volume_m3)}
    rows = [
        {
            "volume_band": name,
            "top_share": share,
            "catchment_count": top,
            "incident_count": int(chosen.sum()),
            "covered_by_pll": float(np.mean(by_pll[chosen] <= top)),
            "covered_by_area": float(np.mean(by_area[chosen] <= top)),
            "covered_at_random": float(np.mean(_chance_at_random(near[chosen], top, count))),
            "ground_by_pll_km2": float(area_m2[:top].sum()) / 1e6,
            "ground_by_area_km2": float(area_m2[area_rank <= top].sum()) / 1e6,
        }
        for name, chosen in bands.items()
        if chosen.any()
        for share, top in ((share, int(np.ceil(round(share * count, 6)))) for share in TOP_SHARES)
    ]
    return pd.DataFrame(rows)


def _chance_at_random(near: np.ndarray, top: int, count: int) -> np.ndarray:
    """Compute the chance that a random `top` of `count` catchments hold any of the `near` that cover an incident."""
    earlier = np.arange(near.max(initial=0))
    all_missed = np.cumprod(np.maximum(count - top - earlier, 0) / (count - earlier))
    return 1 - np.concatenate([[1.0], all_missed])[near]
