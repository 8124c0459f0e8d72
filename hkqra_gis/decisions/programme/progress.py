"""How far each site has got, and whether a finished one must return to the list."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from hkqra_gis.assessment.context import Context
from hkqra_gis.assessment.review.edits import Edit, Review
from hkqra_gis.core.errors import first_few
from hkqra_gis.core.ids import rows_in
from hkqra_gis.results import ID_FIELDS, SCOPES
from hkqra_gis.spec.inputs import FINISHED, STATUS_BASIS
from hkqra_gis.spec.programme import RETURNS

_MORE_PEOPLE = 1.01
"""Estimates of residents that differ by less than this factor differ only in how the footprints were drawn."""


def follow_progress(context: Context, layers: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """For each layer of sites, give `programme_status`, `finished_pll` and `returned`, by id."""
    return {name: _progress(context, name, layers[name]) for name in SCOPES if name in layers}


def is_closed(sites: pd.DataFrame) -> pd.Series:
    """Say which sites are finished, and have not returned."""
    return sites["programme_status"].isin(FINISHED) & sites["returned"].isna()


def _progress(context: Context, name: str, layer: pd.DataFrame) -> pd.DataFrame:
    ids = layer[ID_FIELDS[name]].reset_index(drop=True)
    sites = pd.DataFrame(layer).reset_index(drop=True)
    status = sites["programme_status"].astype("str").fillna("not_started")
    is_finished = status.isin(FINISHED)
    figures = sites.reindex(columns=list(STATUS_BASIS)).astype(float)
    now = _measures(figures)
    then = _measures(_figures_when_set(context.review, name, ids, figures))
    is_given = sites["finished_pll"].notna() & (then["pll"].isna() | _is_restated(context.review, name, ids))
    then["pll"] = then["pll"].mask(is_given, sites["finished_pll"])
    problem = "it is finished, but has no finished_pll"
    action = "this run's risk is taken; supply that figure in later runs, or the site cannot return"
    context.problems.add(name, ids[is_finished & then["pll"].isna() & now["pll"].notna()], problem, action)

    has_risen = is_finished & (now["pll"] > then["pll"] * (1 + context.settings.priority.return_rise))
    causes = [
        now["landslides"] > then["landslides"],
        (now["buildings"] > then["buildings"]) | (now["people"] > then["people"] * _MORE_PEOPLE),
        # A catchment's risk moves with the settings and the release too, which are no reason to reopen it.
        then["buildings"].isna(),
    ]
    returned = pd.Series(np.select(causes, RETURNS, ""), dtype="str").replace("", None).where(has_risen)
    stays = is_finished & returned.isna()
    for rows, problem, action in (
        (returned.notna(), "finished, but the risk has since risen", "back on the list; `returned` says why"),
        (stays & has_risen, "finished, and the risk is higher with no new landslide or building", "left finished"),
        (stays & causes[0], "finished, with a new landslide that adds little or no risk", "left finished, so inspect"),
        (_lacks_works(name, sites, status), *_NO_WORKS[name]),
    ):
        if rows.any():
            context.problems.add(name, ids[rows], problem, action)
            context.problems.warn(name, f"{problem} ({first_few(ids[rows].sort_values(), 3)})", action)
    finished_pll = then["pll"].fillna(now["pll"]).where(is_finished)
    return pd.DataFrame({"programme_status": status, "finished_pll": finished_pll, "returned": returned}).set_axis(ids)


_NO_WORKS = {
    "catchments": (
        "works are built, but no barrier lowers the risk",
        "all of it is still counted, so draw the barrier",
    ),
    "slopes": ("works are built, but the standard is still old", "all the risk is still counted, so set `standard`"),
}


def _lacks_works(name: str, sites: pd.DataFrame, status: pd.Series) -> pd.Series:
    if name == "slopes":
        return (status == "works_built") & sites["standard"].isin(["old", "old_technology"])
    return (status == "works_built") & (sites["pll"] > 0) & (sites["pll"] >= sites["pll_unmitigated"] * (1 - 1e-6))


def _measures(figures: pd.DataFrame) -> pd.DataFrame:
    """Risk is taken before barriers, so that drawing one does not hide a rise."""
    return pd.DataFrame(
        {
            "pll": figures["pll_unmitigated"].fillna(figures["pll"]),
            "landslides": figures["n_recent"].fillna(0).where(figures["n_buildings"].notna()),
            "buildings": figures["n_buildings"],
            "people": figures["people_below"],
        }
    )


def _edits_of(review: Review, name: str, field: str, ids: pd.Series) -> list[tuple[Edit, np.ndarray]]:
    """List the applied edits that give `field`, in order, each with the rows that it reached."""
    edits = [edit for edit in review.of(name) if field in edit.values and edit in review.outcomes]
    found = [(edit, rows_in(ids, pd.Series(review.outcomes[edit].records, dtype="str"))) for edit in edits]
    return [(edit, rows[rows >= 0]) for edit, rows in found if (rows >= 0).any()]


def _figures_when_set(review: Review, name: str, ids: pd.Series, figures: pd.DataFrame) -> pd.DataFrame:
    """Return the figures that each status was set on, and settle them in the edits that are new in this run.

    They are those that the reviewer saw, unless the same round lowered the risk, as by upgrading a slope.
    """
    then = np.full(figures.shape, np.nan)
    for edit, rows in _edits_of(review, name, "programme_status", ids):
        if not edit.last_applied_to or not edit.basis:
            worst = figures.iloc[rows].max().dropna()
            risk = "pll_unmitigated" if "pll_unmitigated" in worst else "pll"
            if edit.basis.get(risk, np.inf) > worst.get(risk, np.inf):
                edit.basis.update({str(key): float(value) for key, value in worst.items()})
        then[rows] = [edit.basis.get(key, np.nan) for key in figures.columns]
    return pd.DataFrame(then, figures.index, figures.columns)


def _is_restated(review: Review, name: str, ids: pd.Series) -> np.ndarray:
    """Say where the reviewer gave `finished_pll` with the status or after it, as to accept a risk that has risen."""
    rounds = np.zeros((2, len(ids)))
    for latest, field in zip(rounds, ("programme_status", "finished_pll"), strict=True):
        for edit, rows in _edits_of(review, name, field, ids):
            latest[rows] = edit.round
    return np.asarray(rounds[1] >= rounds[0])
