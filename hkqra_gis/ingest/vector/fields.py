"""A file's columns to every field of an input."""

import re

import numpy as np
import pandas as pd

from hkqra_gis.core.errors import InputError, first_few
from hkqra_gis.core.problems import Problems
from hkqra_gis.ingest.formats.records import Records, as_text
from hkqra_gis.ingest.messages import Refusals
from hkqra_gis.ingest.vector import values
from hkqra_gis.ingest.vector.columns import is_share, lookalike
from hkqra_gis.ingest.vector.dates import with_full_years
from hkqra_gis.ingest.vector.suspects import suspects, warn_of_suspects
from hkqra_gis.spec.field import Field, InputSpec
from hkqra_gis.spec.inputs import USES
from hkqra_gis.spec.source import LayerSource, Value

# A slope's feature number and catalogue class imply values that must beat a default. Its stage reads those, then
# applies the defaults and lists the faults itself.
DEFERS_DEFAULTS = ("slopes", "barriers")
# GEO's incident records often give a volume as "Minor", and no risk depends on it.
_WORDS_FOR_NUMBERS = (("incidents", "volume_m3"),)
_OTHER_KEYS = ("sub_catchment", "soil", "district", "rock")
_READING_FLAG = r"\d *[#*+]+ *$"


def typed_defaults(source: LayerSource, spec: InputSpec) -> dict[str, Value]:
    typed = {name: values.constant(v, spec.field(name), f"defaults.{name}") for name, v in source.defaults.items()}
    return {name: np.asarray(value).item() for name, value in typed.items() if not pd.isna(value)}


def typed_fields(
    records: Records, columns: dict[str, str], source: LayerSource, spec: InputSpec, problems: Problems
) -> pd.DataFrame:
    """One column for each field, with the pipeline file's `values` and `defaults` applied."""
    reader = _FieldReader(records, columns, source, spec, problems)
    refusals = Refusals()
    read = {}
    for field in sorted(spec.fields, key=lambda field: field.name != spec.id_field):
        with refusals.collect():
            read[field.name] = reader.read(field)
    refusals.raise_any()
    frame = pd.DataFrame({field.name: read[field.name] for field in spec.fields}, index=records.table.index)
    if records.has_no_blanks and USES[0] in frame:
        _read_unfilled_floors_as_blank(frame, records, spec, reader.defaults, problems)
    if spec.bad_values == "list":
        frame["fault"] = reader.faults.str.removeprefix("; ").replace("", None).astype("str")
    for field in spec.fields:
        if _is_gauge_reading(field, spec) and (unread := frame[field.name].isna()).any():
            problems.add(spec.name, records.labels(frame.index[unread]), f"{field.name} is blank", "left out")
            problems.warn(spec.name, f"{unread.sum():,} of {len(frame):,} gauges have no {field.name}", "left out")
            records.keep(~unread.to_numpy())
            frame = frame[~unread]
    return frame


def _read_unfilled_floors_as_blank(
    frame: pd.DataFrame, records: Records, spec: InputSpec, defaults: dict[str, Value], problems: Problems
) -> None:
    """Blank a `use_main` of 0 where the other shares do not fill the ground floor."""
    if (is_blank := (frame["use_main"] == 0) & (frame[list(USES)].sum(axis=1) < 0.98)).any():
        frame.loc[is_blank, "use_main"] = defaults.get("use_main", np.nan)
        problem = f"use_main is 0 in {records.locate(frame.index[is_blank])}, whose shares add up to less than 1"
        problems.warn(spec.name, problem, "read as blank, which this format may save as 0")


def _is_gauge_reading(field: Field, spec: InputSpec) -> bool:
    """The other gauges speak for one that has no reading."""
    return field.required and field.unit == "mm" and spec.geometry == "point"


def _shown(texts: pd.Series, most: int = 5) -> str:
    return first_few((f'"{text[:40]}"' for text in texts.unique()), most)


class _FieldReader:
    def __init__(
        self, records: Records, columns: dict[str, str], source: LayerSource, spec: InputSpec, problems: Problems
    ) -> None:
        self.records = records
        self.columns = columns
        self.source = source
        self.spec = spec
        self.problems = problems
        self.faults = pd.Series("", index=records.table.index, dtype="str")
        self.defaults = typed_defaults(source, spec)
        self.ids: pd.Series | None = None

    def read(self, field: Field) -> pd.Series:
        if field.name in self.columns:
            column, unusable = self._unless_other(field)
        else:
            self._note_absence(field)
            column = values.blank(field, self.faults.index)
            unusable = self.faults.index[:0]
        missing = column.isna().to_numpy().copy()
        missing[column.index.get_indexer(unusable)] = False
        default = self.defaults.get(field.name)
        if field.kind in ("number", "integer"):
            self._warn_of_suspect_constants(field)
        if default is not None and self.spec.name not in DEFERS_DEFAULTS:
            column = column.mask(missing, default)
            if missing.any():
                problem = f"{missing.sum():,} of {len(column):,} records have no {field.name}"
                self.problems.note(self.spec.name, problem, f"given {default}, from `defaults`")
            missing[:] = False
        if field.required and (missing.all() if _is_gauge_reading(field, self.spec) else missing.any()):
            self._report_blanks(field, column.index[missing])
        if field.name == self.spec.id_field:
            self.ids = column
        return column

    def _labels(self, index: pd.Index) -> list[str]:
        if not len(index):
            return []
        places = pd.Series(self.records.labels(index), index=index, dtype="str")
        return list(places if self.ids is None else self.ids[index].fillna(places))

    def _may_be_other(self, field: Field) -> bool:
        return field.may_be_other and field.name not in {*self.source.fields, *self.source.values}

    def _unless_other(self, field: Field) -> tuple[pd.Series, pd.Index]:
        """Read the field's column, or leave it unread if it may be, and seems to be, something else."""
        try:
            return self._from_column(field)
        except InputError as error:
            if not self._may_be_other(field):
                raise
            action = f'the column not read; set fields = {{ {field.name} = "" }} to say that it is something else'
            self.problems.warn(self.spec.name, str(error).rstrip("."), action)
            return values.blank(field, self.faults.index), self.faults.index[:0]

    def _from_column(self, field: Field) -> tuple[pd.Series, pd.Index]:
        name = self.columns[field.name]
        mapping = self.source.values.get(field.name, {})
        written = self._as_meant(field, name, mapping)
        parsed = values.parse(written, field, self.records, mapping, self.source.decimal)
        if field.kind in ("number", "integer"):
            self._read_zeros_as_blank(field, parsed)
            self._warn_of_suspects(field, parsed.values[~values.is_mapped(written, mapping)].dropna())
        elif field.kind == "flag" and written.dtype.kind in "iuf":
            self._warn_of_suspects(field, parsed.values[~values.is_mapped(written, mapping)].dropna().astype(float))
        self.problems.add(self.spec.name, self._labels(parsed.null_codes), f"{field.name} is 9999", "read as blank")
        bad = parsed.bad.astype("str")
        if len(bad) and (self.spec.bad_values == "refuse" or self._may_be_other(field)):
            raise InputError(self._refusal(field, name, bad))
        if len(bad):
            faults = f'{field.name} is "' + bad.str.replace(";", ",") + f'", not {values.expectation(field)}'
            self.faults[bad.index] += "; " + faults
            if self.spec.name not in DEFERS_DEFAULTS:
                for label, fault in zip(self._labels(bad.index), faults, strict=True):
                    self.problems.add(self.spec.name, [label], fault, "read as blank")
            if (self.spec.name, field.name) not in _WORDS_FOR_NUMBERS:
                problem = f"{field.name} has {_shown(bad)} in {self.records.locate(bad.index)}"
                self.problems.warn(self.spec.name, problem, f"not used; it must be {values.expectation(field)}")
        if field.name == "date":
            parsed.values = self._days(parsed.values)
        is_key = field.name.endswith("_id") or field.name in _OTHER_KEYS
        if field.kind == "text" and is_key and self.records.table[name].dtype.kind not in "iuf":
            parsed.values = self._tidy_ids(parsed.values, name)
        if field.name == "rock":  # A class may be a number, however it is written.
            codes = pd.to_numeric(parsed.values.str.normalize("NFKC"), errors="coerce").astype("float64")
            codes = codes.where(codes.abs() < 1e15)  # A longer one would lose its last digits.
            parsed.values = as_text(codes).fillna(parsed.values)
        return parsed.values, bad.index

    def _as_meant(self, field: Field, name: str, mapping: dict[str, Value]) -> pd.Series:
        """The column, in the light of any row of units, domain of codes, or flags on its readings."""
        column = self.records.table[name]
        unit = self.records.units.get(name, field.unit)
        if unit == "%" and is_share(field):
            return column.rename(f"{name} (%)")
        if field.unit and unit != field.unit:
            raise InputError(f"its row of units puts `{name}` in {unit}, but it must be in {field.unit}. Convert it.")
        if name in self.records.domains and not mapping:
            return self._decoded(field, column, *self.records.domains[name])
        if field.unit == "mm" and column.dtype == "str" and (flagged := column.str.contains(_READING_FLAG)).any():
            problem = f"{field.name} is flagged in {self.records.locate(column.index[flagged])}"
            self.problems.warn(self.spec.name, problem, "the number used as it is, though it may be incomplete")
            return column.mask(flagged, column.str.replace(r"[#*+ ]+$", "", regex=True))
        return column

    def _decoded(self, field: Field, codes: pd.Series, domain: str, meanings: dict[int, str]) -> pd.Series:
        """ArcGIS shows what each code of a domain means, so that is what the user takes the file to hold."""
        meant = codes.map(meanings).astype("str").fillna(as_text(codes))
        if field.name.endswith("_id"):
            return codes
        if not len(values.parse(meant, field, self.records, {}, ".").bad):
            return meant
        used = {code: text for code, text in meanings.items() if code in set(codes.unique())}
        if any(re.findall(r"\d+", text) != [str(code)] for code, text in used.items()):
            examples = first_few((f'{code} = "{text}"' for code, text in used.items()), 3)
            problem = f"`{codes.name}` holds the codes of the domain {domain} ({examples})"
            action = f"the codes themselves taken as {field.name}; translate them with `values.{field.name}`"
            self.problems.warn(self.spec.name, problem, action)
        return codes

    def _read_zeros_as_blank(self, field: Field, parsed: values.Parsed) -> None:
        """Where the format saves a blank as 0, and 0 cannot be a value."""
        if self.records.has_no_blanks and len(zeros := parsed.bad.index[parsed.bad.astype("str") == "0"]):
            parsed.bad = parsed.bad.drop(zeros)
            problem = f"{field.name} is 0 in {self.records.locate(zeros)}, as this format may give for a blank"
            self.problems.warn(self.spec.name, problem, "read as blank")

    def _warn_of_suspects(self, field: Field, numbers: pd.Series) -> None:
        for found, why in suspects(numbers, field, self.spec, self.records.has_no_blanks):
            labels = sorted(self._labels(found.index))
            shown = [f"{value:.10g}" for value in np.unique(found)]
            self.problems.add(self.spec.name, labels, f"{field.name} is doubtful", "used as it is")
            action = (
                f'used as it is; correct the file, or set values.{field.name} = {{ "{shown[0]}" = "" }} for a blank, '
                f"or = {shown[0]} to vouch for it"
            )
            problem = f"{field.name} is {first_few(shown, 3)} for {first_few(labels, 3)}, {why}"
            self.problems.warn(self.spec.name, problem, action)

    def _warn_of_suspect_constants(self, field: Field) -> None:
        """Check the numbers that the pipeline file gives. One that is translated to itself is vouched for."""
        mapping = self.source.values.get(field.name, {})
        vouched = pd.to_numeric(pd.Series(list(mapping), dtype="str"), errors="coerce")
        given = {f"defaults.{field.name}": self.defaults.get(field.name, "")}
        given |= {f"values.{field.name}.{theirs}": ours for theirs, ours in mapping.items()}
        for key, value in given.items():
            if value != "" and (number := values.constant(value, field, key)) not in set(vouched):
                numbers = pd.Series([number], dtype=float).dropna()
                warn_of_suspects(
                    numbers, field, self.spec, self.spec.name, f"in `{key}`", "used as it is", self.problems
                )

    def _days(self, written: pd.Series) -> pd.Series:
        days = with_full_years(written)
        if len(others := written[days.isna()].dropna()):
            problem = f"date has {_shown(others)} in {self.records.locate(others.index)}, which is not one day"
            self.problems.warn(self.spec.name, problem, "read as blank; write each day as 2018-06-30")
        return days

    def _tidy_ids(self, ids: pd.Series, column: str) -> pd.Series:
        rounded = ids.str.fullmatch(r"\d[.,]\d+E\+\d\d")
        if rounded.any():
            raise InputError(
                f'`{column}` has "{ids[rounded].iloc[0]}" in {self.records.locate(ids.index[rounded])}: a spreadsheet '
                "has rounded the id. Format the column as text, and export it again."
            )
        # Ids that passed through a float column all end in ".0". Where "7.1" is among them, "7.0" is an id as it is.
        if ids.str.fullmatch(r"\d+[.,]\d*[1-9]\d*").any():
            return ids
        return ids.str.replace(r"^(-?\d+)[.,]0+$", r"\1", regex=True).str.replace(r"\s+", " ", regex=True)

    def _refusal(self, field: Field, column: str, bad: pd.Series) -> str:
        shown = _shown(bad, 12 if field.choices else 5)
        label = f"`{field.name}`" if column == field.name else f"`{field.name}` (the column `{column.strip()}`)"
        return (
            f"{label} has {shown} in {self.records.locate(bad.index)}. It must be {values.expectation(field)}. "
            f"Correct the file, translate with `values.{field.name}`, or leave those records out with `where`."
        )

    def _note_absence(self, field: Field) -> None:
        unused = [name for name in self.records.table.columns if name not in self.columns.values()]
        similar = None if field.name in self.source.fields else lookalike(field, unused)
        remedy = f'fields = {{ {field.name} = "{similar or "COLUMN"}" }}'
        needed = field.required and field.name not in self.source.defaults
        if needed or (field.name in self.source.values and field.name not in self.source.fields):
            raise InputError(
                f"it has no column for `{field.name}`; its columns are {first_few(self.records.table.columns, 20)}. "
                f"Name one with {remedy}, or give all records one value with `defaults.{field.name}`."
            )
        if similar:
            action = f'not read; set {remedy} to use it, or {field.name} = "" to say that it is something else'
            self.problems.warn(self.spec.name, f"the column `{similar}` looks like {field.name}", action)

    def _report_blanks(self, field: Field, index: pd.Index) -> None:
        if self.spec.bad_values == "refuse":
            raise InputError(
                f"`{field.name}` is blank in {self.records.locate(index)}. Fill it in, set `defaults.{field.name}`, "
                "or leave those records out with `where`."
            )
        self.faults[index] += f"; {field.name} is blank"
