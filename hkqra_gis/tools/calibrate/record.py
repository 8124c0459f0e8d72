"""`hkqra calibrate --record`: the factors by the record, fitted to a run's check against its incidents."""

import json
from collections.abc import Iterable, Iterator
from pathlib import Path, PureWindowsPath

from hkqra_gis import __version__
from hkqra_gis.core.disk import write_together
from hkqra_gis.core.errors import InputError
from hkqra_gis.decisions.record.fitting import fit_factors
from hkqra_gis.ingest import load_pipeline
from hkqra_gis.ingest.record_factors import read_record_factors
from hkqra_gis.results import Results
from hkqra_gis.spec.hillside_models import HILLSIDE_MODELS
from hkqra_gis.spec.record import RecordFactors
from hkqra_gis.style import words

_FEW_STRIKES = 10


def has_only_a_record(pipeline: Path) -> bool:
    """Say whether the factors are all that could be fitted: to a result folder, or to incidents with no inventory."""
    if pipeline.is_dir():
        return True
    inputs = load_pipeline(pipeline).inputs
    return bool(inputs.incidents) and not (inputs.crowns or inputs.trails)


def require_room(out: Path) -> None:
    """Refuse to replace anything but earlier factors."""
    if out.suffix.lower() != ".toml":
        raise InputError(f"--out ({out}): the name of a file of factors ends in .toml. Change it.")
    if out.exists() and not _holds_factors(out):
        raise InputError(f"--out ({out}): it exists, and is not a file of factors. Choose another name.")


def _holds_factors(path: Path) -> bool:
    try:
        read_record_factors(path)
    except InputError:
        return False
    return True


def fit_record(results: Results) -> RecordFactors:
    """Fit the factors of each hillside model that the run checked."""
    summary = results.summary
    check = summary.get("record_check", {})
    if not check.get("refitted"):
        raise InputError(
            "The factors by the record need a run in today's climate, with hillsides on a map and the input "
            "`incidents`, some of them on natural hillsides. Add what is missing."
        )
    if not check["years"]:
        raise InputError("How many years do the incidents span? Give each a `date`, or set `years` under [record].")
    table, settings = results.tables["record_check"], summary["settings"]
    share = settings["record"]["reported_share"]
    by_model = {name: table[table["risk_model"] == name] for name in HILLSIDE_MODELS if name in check["refitted"]}
    deaths = next(iter(by_model.values())).query("link == 'deaths_in_strikes' and predicted > 0")
    incidents = summary["inputs"]["incidents"]
    provenance = {
        "command": f"hkqra calibrate --record, version {__version__}",
        "incidents": f"{PureWindowsPath(incidents['path']).name}, SHA-256 {incidents['sha256']}",
        **{key: check[key] for key in ("years", "first_year", "last_year") if check[key]},
        "hillside_strikes": check["strikes"],
        "strikes_with_deaths_known": int(deaths["strike_count"].sum()),
        "deaths": int(deaths["recorded"].sum()),
        "distance_m": settings["record"]["distance_m"],
        "reported_share": ", ".join(f"{each:g}" for each in share),
        "hillsides_model": settings["hillsides"]["model"],
        "hillsides_update": settings["hillsides"]["update"],
    }
    fitted = {name: fit_factors(rows, check["years"], share).factors for name, rows in by_model.items()}
    return RecordFactors(provenance=provenance, **fitted)


def write_factors(factors: RecordFactors, out: Path) -> None:
    write_together({out: ("\n".join(_file_lines(factors)) + "\n").encode()}, _holds_factors)


def record_lines(results: Results, factors: RecordFactors, out: Path) -> Iterator[str]:
    """Say what was fitted, and what it makes of the run's total."""
    found = factors.provenance
    yield (
        f"Fitted to {found['hillside_strikes']:,} strikes from hillsides in {found['years']:g} years, and to "
        f"{found['deaths']:,} deaths in {found['strikes_with_deaths_known']:,} strikes from slopes of every type."
    )
    for name, total in results.summary["record_check"]["refitted"].items():
        yield (
            f"{words.label(name, 'hillside_model')}: {total['pll']:.2g} deaths a year by this record "
            f"(90% interval {total['pll_lower']:.2g} to {total['pll_upper']:.2g})."
        )
    if int(found["hillside_strikes"]) < _FEW_STRIKES:
        yield "Warning: so short a record can move the published values only a little."
    if not found["strikes_with_deaths_known"]:
        yield "Warning: no strike has its `deaths`, so the deaths for each strike stay as published."
    yield f"Wrote {out}. To use it, name it as `factors` under [record]."


def _file_lines(factors: RecordFactors) -> Iterator[str]:
    yield "# Factors by the record. To use them, name this file as `factors` under [record]."
    yield "# Each row is for the volume classes H1 to H4. The manual's methods/record.md explains them."
    yield "\n[provenance]"
    yield from (f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in factors.provenance.items())
    for name in HILLSIDE_MODELS:
        if model := getattr(factors, name):
            yield f"\n[{name}]"
            for link in ("strikes", "deaths_per_strike"):
                yield from (f"{link}.{kind} = {_row(values)}" for kind, values in getattr(model, link))
            yield "# Of the logarithms of the two factors' product: at buildings, and then on routes."
            yield "log_covariance = ["
            yield from (f"    {_row(row)}," for row in model.log_covariance)
            yield "]"


def _row(values: Iterable[float]) -> str:
    return f"[{', '.join(f'{value:.4g}' for value in values)}]"
