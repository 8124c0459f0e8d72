"""The page's charts as plain descriptions, which scripts/chart.js draws at the reader's own width."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hkqra_gis.publish.publication import Publication
from hkqra_gis.publish.report.findings import JUDGED_ON, falling_pll, top_ranks
from hkqra_gis.results import SCOPES, Results
from hkqra_gis.risk.tolerability import toe_scale
from hkqra_gis.style import words
from hkqra_gis.style.charts import COLOURS, INK
from hkqra_gis.style.language import tr

Chart = dict[str, Any]
SERIES_COLOURS = (*COLOURS, INK, "#999999", "#8c6d31", "#6a3d9a")
_NAMES = {"hillsides": "Natural hillsides", "slopes": "Man-made slopes"}
_CURVE_POINTS = 200


def _series(name: str, x: ArrayLike, y: ArrayLike) -> dict[str, Any]:
    return {"name": name, "x": np.asarray(x, float).tolist(), "y": [float(f"{v:.6g}") for v in np.asarray(y, float)]}


def _log_spaced(length: int) -> np.ndarray:
    """Enough of the numbers 1 to `length` for a logarithmic axis."""
    return np.unique(np.geomspace(1, length, _CURVE_POINTS).round().astype(int))


def top_curves(publication: Publication, list_name: str, most: int) -> Chart:
    """The top sites against the criteria. A long site's curve is lowered as far as its lines would be raised."""
    layer_name, id_field, toe_field = JUDGED_ON[list_name]
    top = top_ranks(publication.results.layers[layer_name], most)
    steps = publication.results.tables[f"fn_{layer_name}"]
    steps = steps[steps[id_field].isin(top[id_field])]
    scales = toe_scale(top[toe_field].to_numpy(float, na_value=np.nan), publication.settings.criteria)
    ids, n_to, frequency = (steps[name].to_numpy() for name in (id_field, "n_to", "frequency"))
    # A unit goes by its worst catchment, which the reader can find in the lists.
    names = top.get("worst_catchment_id", top[id_field])
    series = [
        _series(f"{rank}. {name}", n_to[ids == site_id], frequency[ids == site_id] / scale)
        for rank, name, site_id, scale in zip(top["rank"], names, top[id_field], scales, strict=True)
    ]
    return {"kind": "fn", "toeScale": 1, "series": series}


def whole_curves(results: Results) -> Chart:
    table = results.tables["fn_curve"]
    series = []
    for scope, name in _NAMES.items():
        curve = table[table["scope"] == scope]
        # The last N of each step is all that a stepped line needs.
        if len(curve := curve[curve["frequency"] != curve["frequency"].shift(-1)]):
            series.append(_series(tr(name), curve["n"], curve["frequency"]))
    return {"kind": "fn", "series": series}


def cumulative_risk(results: Results) -> Chart:
    """Report 177's Figure J1, for hillsides too."""
    series = []
    for layer_name, scope in SCOPES.items():
        if len(pll := falling_pll(results, (layer_name,))):
            ranks = _log_spaced(len(pll))
            series.append(_series(tr(_NAMES[scope]), ranks, pll.cumsum()[ranks - 1] / pll.sum()))
    return {
        "x": {"title": tr("Sites taken from the top of the list"), "log": True},
        "y": {"title": tr("Share of that list's risk"), "format": "percent"},
        "series": series,
    }


def backtest(results: Results) -> Chart:
    table = results.tables["backtest"]
    table = table[table["volume_band"] == "all"]
    orders = {
        "covered_by_pll": tr("This ranking"),
        "covered_by_area": tr("Largest first"),
        "covered_at_random": tr("Random order"),
    }
    return {
        "x": {"title": tr("Share of the catchments taken"), "format": "percent"},
        "y": {"title": tr("Share of past incidents covered"), "format": "percent"},
        "series": [_series(name, [0, *table["top_share"]], [0, *table[column]]) for column, name in orders.items()],
    }


def budget_curve(results: Results) -> Chart:
    curve = results.tables["budget_curve"]
    budget = results.summary["budget"]
    curve = curve[curve["cumulative_cost_hkd"] > 0]
    marks = {tr("Justified"): budget["justified"], tr("Your budget"): budget.get("funded")}
    return {
        "x": {"title": tr("Spent, HK$ million"), "log": True},
        "y": {"title": tr("Deaths a year prevented")},
        "series": [_series("", curve["cumulative_cost_hkd"] / 1e6, curve["cumulative_pll_removed"])],
        "marks": [
            {"name": name, "x": works["cost_hkd"] / 1e6, "y": works["pll_removed"]}
            for name, works in marks.items()
            if works and works["cost_hkd"] > 0
        ],
    }


def risk_left(results: Results) -> Chart:
    """The PLL at the end of each year of the programme, from the year before its start."""
    table = results.tables["programme_risk"]
    left = {tr(name): table[f"pll_left_{scope}"] for scope, name in _NAMES.items()}
    return {
        "kind": "stack",
        "x": {"title": tr("End of year"), "format": "year"},
        "y": {"title": tr("Deaths a year")},
        "series": [_series(name, table["year"], pll) for name, pll in left.items() if pll.any()],
    }


def programme_years(results: Results) -> Chart:
    table = results.tables["programme_years"]
    pll = table[table["risk_group"] != "all"].pivot(index="programme_year", columns="risk_group", values="pll")
    pll = pll.fillna(0)
    groups = [group for group in pll.max().sort_values().index if pll[group].any()]
    return {
        "kind": "stack",
        "x": {"title": tr("End of year"), "format": "year"},
        "y": {"title": tr("Deaths a year")},
        "series": [_series(words.label(group), pll.index, pll[group]) for group in groups],
    }
