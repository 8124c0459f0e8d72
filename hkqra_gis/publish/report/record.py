"""The report's chart of predicted beside recorded."""

from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from hkqra_gis.results import Results
from hkqra_gis.style.charts import COLOURS, INK
from hkqra_gis.style.language import tr

_SMALL = "volume_band == '20_to_200'"
_LARGE = "volume_band in ('200_to_2000', '2000_to_20000', '20000_or_more')"


class Bar(NamedTuple):
    name: str
    number: float
    colour: str
    width_percent: float


class Comparison(NamedTuple):
    title: str
    bars: list[Bar]
    """The record's, and then each model's."""


def panels(results: Results) -> list[tuple[str, list[Comparison]]]:
    """Sum record_check.csv into the chart's headed panels. What no model predicts is left out on both sides."""
    table = results.tables["record_check"]
    # But the total of deaths is whole, though a model has no figure for the smallest landslides.
    is_a_death = (table["link"] == "deaths") & bool(results.summary["record_check"]["years"])
    table = table[table["predicted"].notna() | is_a_death]
    of_slopes = table["risk_model"] == "report_177"
    hillsides, slopes = table[~of_slopes], table[of_slopes]
    strikes, in_strikes = (hillsides[hillsides["link"] == link] for link in ("strikes", "deaths_in_strikes"))
    building, route = "facility_kind == 'building'", "facility_kind == 'route'"
    failures = slopes[slopes["link"] == "strikes"]
    wanted = {
        tr("How often hillside debris strikes"): {
            tr("Buildings, by 20 to 200 m³"): strikes.query(f"{building} and {_SMALL}"),
            tr("Buildings, by 200 m³ or more"): strikes.query(f"{building} and {_LARGE}"),
            tr("Routes, by 20 to 200 m³"): strikes.query(f"{route} and {_SMALL}"),
            tr("Routes, by 200 m³ or more"): strikes.query(f"{route} and {_LARGE}"),
        },
        tr("How many people die"): {
            tr("In the recorded strikes on buildings ({n})", n=_strikes(in_strikes.query(building))): in_strikes.query(
                building
            ),
            tr("In the recorded strikes on routes ({n})", n=_strikes(in_strikes.query(route))): in_strikes.query(route),
            tr("From the hillsides, in all"): hillsides[hillsides["link"] == "deaths"],
        },
        tr("Strikes in the worst storms"): dict(_worst_storms(hillsides[hillsides["link"] == "storm_strikes"])),
        tr("Man-made slopes"): {
            tr("Failures of up to 50 m³"): failures[failures["volume_band"] != "over_50"],
            tr("Failures of over 50 m³"): failures[failures["volume_band"] == "over_50"],
            tr("Deaths in the recorded failures"): slopes[slopes["link"] == "deaths_in_strikes"],
        },
    }
    found = ((heading, list(_comparisons(parts))) for heading, parts in wanted.items())
    return [(heading, comparisons) for heading, comparisons in found if comparisons]


def _strikes(rows: pd.DataFrame) -> str:
    return f"{max(rows.groupby('risk_model')['strike_count'].sum(), default=0):,}"


def _worst_storms(rows: pd.DataFrame, most: int = 3) -> Iterator[tuple[str, pd.DataFrame]]:
    """Pick the storms with most strikes by the record or by any model, so that misses of both kinds show."""
    worst = rows.groupby("storm")[["predicted", "recorded"]].max().astype(float).max(axis=1).nlargest(most).index
    yield from ((str(day), each) for day, each in rows[rows["storm"].isin(worst)].groupby("storm"))
    others = rows[~rows["storm"].isin(worst)]
    yield tr("The other storms ({n})", n=others["storm"].nunique()), others


def _comparisons(parts: dict[str, pd.DataFrame]) -> Iterator[Comparison]:
    """Scale the bars of one panel alike."""
    models = {
        "report_191": (tr("GEO Report 191"), COLOURS[0]),
        "runout": (tr("Runout model"), COLOURS[1]),
        "report_177": (tr("GEO Report 177"), COLOURS[2]),
    }
    counts = {}
    for title, rows in parts.items():
        sums = rows.groupby("risk_model")[["predicted", "recorded"]].sum().astype(float)
        if sums.to_numpy().any():
            predicted = [(*models[str(model)], count) for model, count in sums["predicted"].items()]
            counts[title] = [(tr("Recorded"), INK, sums["recorded"].max()), *predicted]
    longest = max((count for bars in counts.values() for *_, count in bars), default=1.0)
    for title, bars in counts.items():
        yield Comparison(title, [Bar(name, count, colour, 100 * count / longest) for name, colour, count in bars])
