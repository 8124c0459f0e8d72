"""Detailed studies, for the places that screening puts at the top of the list.

Each function takes the keys of its section of a pipeline file, and returns the `Results` that running that file would.
A table may be a DataFrame as well as a path. Bad input raises `InputError`.
"""

from typing import Any

from hkqra_gis import Results, run

__all__ = ["dip_slope_study", "road_study", "site_study"]


def dip_slope_study(**keys: Any) -> Results:
    """The chance that a dip slope slides on its weak layer, and its risk level: the section `[dip_slope]`.

    >>> slope = {"thickness_m": 4, "mean_tan_phi": 0.335, "fluctuation_m": 5.5, "fatalities": 4}
    >>> dip_slope_study(**slope, limiting_tan_phi=0.274).summary["dip_slope"]["risk_level"]
    'hazardous'
    """
    return run(dip_slope=keys)


def road_study(*, criteria: dict[str, Any] | None = None, **keys: Any) -> Results:
    """The vehicles and persons that one slope's landslides hit: the sections `[road]` and `[criteria]`."""
    return run(road=keys, criteria=criteria or {})


def site_study(*, criteria: dict[str, Any] | None = None, budget: dict[str, Any] | None = None, **keys: Any) -> Results:
    """The risk to life below one hillside, and what works would buy: `[site]`, `[criteria]` and `[budget]`."""
    return run(site=keys, criteria=criteria or {}, budget=budget or {})
