"""Records that a column of their own marks as something else than the input is meant to hold."""

import re

import pandas as pd
import shapely

from hkqra_gis.core.errors import first_few
from hkqra_gis.core.problems import Problems
from hkqra_gis.ingest.formats.delimited import heading_keys
from hkqra_gis.ingest.formats.records import as_text, name_key
from hkqra_gis.ingest.vector.where import named_columns
from hkqra_gis.spec.field import InputSpec

_LABEL = re.compile(
    r"(is|has)?(labels?|class|target|ls|(land)?slides?|occurr?ence|presence|event|response|sample(type)?|ytrue|positive)"
    r"(label|class|flag|occurr?ence)?"
)
_NEGATIVE = r"-1|0|f|false|n|no|negative|absent|absence|stable|(non?|not)[-_ ]?(ls|(land)?slides?)"
_POSITIVE = r"1|t|true|y|yes|positive|present|presence|unstable|ls|(land)?slides?"
_QUALITY = re.compile(r"(data|rain)?(completeness|quality|flags?|qc|qcflag|qualityflag|qualitycode|status)")
_DOUBTFUL = r"[#*?]+|m|x|(incomplete|missing|suspect|fault|fail|bad|invalid|error|estimat|accumulat|out of|offline).*"
_ZONES = ("source|scar|crown|head|depletion|initiation", "deposit|run-? ?out|toe|accumulation")
_MOST_ZONES = 6
_VAST_M2 = 20_000
_MAN_MADE = r"cut|fill|wall"


def sample_label(table: pd.DataFrame) -> tuple[str, str] | None:
    """The column of a training table that tells landslides from places with none, and the condition for the first."""
    for column in table.columns:
        if _LABEL.fullmatch(name_key(column)):
            text = as_text(table[column]).dropna().str.lower().str.replace(r"\.0+$", "", regex=True)
            is_negative, is_positive = text.str.fullmatch(_NEGATIVE), text.str.fullmatch(_POSITIVE)
            if is_negative.any() and (is_negative | is_positive).all():
                value = text[is_positive].min() if is_positive.any() else "1"
                return column, f"{in_sql(column)} = {1 if value in ('1', 'true') else repr(value)}"
    return None


def in_sql(column: str) -> str:
    return column if re.fullmatch(r"[A-Za-z]\w*", column) else f'"{column}"'


def warn_of_strays(table: pd.DataFrame, spec: InputSpec, where: str | None, problems: Problems) -> None:
    """A column that `where` names has been thought about."""
    named = {name_key(name) for name in named_columns(where or "")}
    table = table[[column for column in table.columns if not heading_keys(column) & named]]
    if spec.name in ("crowns", "trails"):
        _warn_of_other_than_landslides(table, spec, problems)
    if any(field.unit == "mm" for field in spec.fields):
        for column in (name for name in table.columns if any(map(_QUALITY.fullmatch, heading_keys(name)))):
            if count := as_text(table[column]).str.lower().str.fullmatch(_DOUBTFUL).sum():
                problem = f"`{column}` flags {count:,} readings as incomplete or doubtful"
                problems.warn(spec.name, problem, "used as they are; leave them out with `where` if they are wrong")


def warn_of_vast_footprints(buildings: pd.DataFrame, problems: Problems) -> None:
    """Warn of polygons of over 2 ha of which nothing says that they are buildings. They may be woods or estates."""
    is_vast = shapely.area(buildings["geometry"].to_numpy()) > _VAST_M2
    if len(
        ids := buildings["facility_id"][
            is_vast & buildings[["facility_class", "storeys", "height_m"]].isna().all(axis=1)
        ]
    ):
        problem = f"{len(ids):,} very large polygons have no height, storeys or class ({first_few(ids, 3)})"
        problems.warn("buildings", problem, "taken as houses; if they are not buildings, leave them out with `where`")


def _warn_of_other_than_landslides(table: pd.DataFrame, spec: InputSpec, problems: Problems) -> None:
    if label := sample_label(table):
        problem = f"the column `{label[0]}` seems to mark some records as places with no landslide"
        problems.warn(spec.name, problem, f"all taken as landslides; if they are not, set where = {label[1]!r}")
    for column in table.columns:
        if pd.api.types.is_string_dtype(table[column]) and table[column].nunique() <= _MOST_ZONES:
            zones = as_text(table[column].drop_duplicates())
            if all(zones.str.match(words, case=False).any() for words in _ZONES):
                problem = f"the column `{column}` seems to give sources and deposits as separate records"
                action = "those that neither meet nor share an id each count as a landslide; choose with `where`"
                problems.warn(spec.name, problem, action)
    for column in (name for name in table.columns if name_key(name) == "feattype"):
        if count := as_text(table[column]).str.contains(_MAN_MADE, case=False).sum():
            problem = f"`{column}` puts {count:,} records on man-made slopes, as in GEO's incident records"
            problems.warn(spec.name, problem, "all taken as natural landslides; such a file is for `incidents`")
