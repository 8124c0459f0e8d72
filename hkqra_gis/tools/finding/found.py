"""What a search gives, and the one total of a place."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from hkqra_gis.style.language import CHINESE, current_language, tr
from hkqra_gis.style.place_phrases import in_each_language
from hkqra_gis.tools.finding.run import Run


@dataclass(frozen=True)
class Found:
    """One record, or a place and the sites at it. Its words are in the current language."""

    record_id: str | None
    """The catchment, slope, facility or proposed site that was meant; None for a place that is no one of them."""
    layer: str | None = None
    """The layer that it is in, where what was typed says so. Two layers may use one id."""
    place: str | None = None
    """The district, road, building or point that was meant, in words."""
    sites: pd.DataFrame | None = None
    """Its rows of ranked_sites.csv, the most important first. `pll_here` is what each brings to a road or building."""
    pll: float | None = None
    """The place's total; None where no total would be the place's own."""
    parts: dict[str, float] = field(default_factory=dict)
    """That total, by what it falls on."""
    lacks_route: bool = False
    """Whether it is a name that only buildings bear, so that its road's 0 may be no finding."""
    notes: tuple[str, ...] = ()
    """What to say before any figure."""
    is_outside: bool = False
    """Whether it lies beyond the area that was run."""
    point: tuple[float, float] | None = None
    """The open ground that was meant."""

    def caveats(self) -> list[str]:
        """List what to say after the total."""
        no_route = tr(
            "No route of this name is among those threatened. A road that was not given as a route has no risk counted."
        )
        basis = tr("That total is by the published tables, and is no forecast.")
        return [text for text, holds in ((basis, self.pll), (no_route, self.lacks_route)) if holds]

    def noting(self, *notes: str) -> "Found":
        return replace(self, notes=(*self.notes, *notes) if self.is_outside else (*notes, *self.notes))


def in_language(name: object, name_zh: object) -> str | None:
    names = in_each_language(*(each if isinstance(each, str) else None for each in (name, name_zh)))
    return next(filter(None, reversed(names) if current_language() == CHINESE else names), None)


def outside(title: str, sites: pd.DataFrame) -> Found:
    notes = [tr("Not assessed in this run."), tr("It lies outside the area that was run, so its risk is unknown.")]
    if len(sites):
        notes.append(tr("These sites reach it from inside that area, but may bring only a small part of its risk."))
    notes.append(tr("Run an area that holds it and the hills above it."))
    return Found(None, place=title, sites=sites, notes=tuple(notes), is_outside=True)


def is_outside(run: Run, shapes: np.ndarray) -> bool:
    """Say whether all of a place's shapes lie beyond the extent or district of the run."""
    return bool(run.area and run.area.is_part and len(shapes) and run.area.lacks(shapes).all())


def threatened(run: Run, title: str, threats: pd.DataFrame, own: pd.DataFrame) -> Found:
    """Total the `threats` to a place. The facilities that are wholly its `own` add what comes from no catchment."""
    here = threats.groupby(["kind", "site_id"])["pll"].sum().rename("pll_here").reset_index()
    sites = run.sites.merge(here, on=["kind", "site_id"]).sort_values(["pll_here", "rank"], ascending=[False, True])
    struck = run.facilities.reindex(threats["facility_id"])
    if is_outside(run, np.array([*struck["geometry"].dropna(), *own["geometry"]], object)):
        return outside(title, sites)
    is_route = np.r_[struck["is_route"].eq(True), own["is_route"]].astype(bool)
    pll = np.r_[threats["pll"].fillna(0.0), own["pll_outside_catchments"]]
    parts = {tr("The road or railway itself"): float(pll[is_route].sum()), tr("Buildings"): float(pll[~is_route].sum())}
    found = Found(None, place=title, sites=sites, pll=pll.sum(), parts=parts, lacks_route=not is_route.any())
    return found.noting(*part_notes(run))


def part_notes(run: Run) -> tuple[str, ...]:
    return (tr("Only the sites in the area that was run are counted."),) if run.area and run.area.is_part else ()


def facility_name(run: Run, facility_id: str) -> str:
    own = run.facilities.reindex([facility_id]).iloc[0]
    unnamed = tr("Route {0}") if str(own["facility_class"]).startswith("R") else tr("Building {0}")
    return in_language(own["name"], own["name_zh"]) or unnamed.format(facility_id)


def facility_found(run: Run, facility_id: str) -> Found:
    threats = run.threats[run.threats["facility_id"] == facility_id]
    found = threatened(run, facility_name(run, facility_id), threats, run.facilities.filter([facility_id], axis=0))
    return replace(found, record_id=facility_id, layer="facilities", parts={}, lacks_route=False)
