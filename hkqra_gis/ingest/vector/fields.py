"""A file's columns to every field of an input."""

import numpy as np
import pandas as pd

from hkqra_gis.core.errors import InputError, first_few
from hkqra_gis.core.problems import Problems
from hkqra_gis.ingest.formats.records import Records
from hkqra_gis.ingest.messages import Refusals
from hkqra_gis.ingest.vector import values
from hkqra_gis.ingest.vector.columns import lookalike
from hkqra_gis.spec.field import Field, InputSpec
from hkqra_gis.spec.source import LayerSource, Value

# A slope's feature number and catalogue class imply values that must beat a default. Its stage reads those, then
# applies the defaults and lists the faults itself.
DEFERS_DEFAULTS = ("slopes",)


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
    if spec.bad_values == "list":
        frame["fault"] = reader.faults.str.removeprefix("; ").replace("", None).astype("str")
    return frame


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
            column, unusable = self._from_column(field)
        else:
            self._note_absence(field)
            column = values.blank(field, self.faults.index)
            unusable = self.faults.index[:0]
        missing = column.isna().to_numpy().copy()
        missing[column.index.get_indexer(unusable)] = False
        default = self.defaults.get(field.name)
        if default is not None and self.spec.name not in DEFERS_DEFAULTS:
            column = column.mask(missing, default)
            if missing.any():
                problem = f"{missing.sum():,} of {len(column):,} records have no {field.name}"
                self.problems.note(self.spec.name, problem, f"given {default}, from `defaults`")
            missing[:] = False
        if field.required and missing.any():
            self._report_blanks(field, column.index[missing])
        if field.name == self.spec.id_field:
            self.ids = column
        return column

    def _labels(self, index: pd.Index) -> list[str]:
        if not len(index):
            return []
        places = pd.Series(self.records.labels(index), index=index, dtype="str")
        return list(places if self.ids is None else self.ids[index].fillna(places))

    def _from_column(self, field: Field) -> tuple[pd.Series, pd.Index]:
        name = self.columns[field.name]
        mapping = self.source.values.get(field.name, {})
        parsed = values.parse(self.records.table[name], field, self.records, mapping, self.source.decimal)
        self.problems.add(self.spec.name, self._labels(parsed.null_codes), f"{field.name} is 9999", "read as blank")
        bad = parsed.bad.astype("str")
        if len(bad) and self.spec.bad_values == "refuse":
            raise InputError(self._refusal(field, name, bad))
        if len(bad):
            faults = f'{field.name} is "' + bad.str.replace(";", ",") + f'", not {values.expectation(field)}'
            self.faults[bad.index] += "; " + faults
            if self.spec.name not in DEFERS_DEFAULTS:
                for label, fault in zip(self._labels(bad.index), faults, strict=True):
                    self.problems.add(self.spec.name, [label], fault, "read as blank")
        if field.kind == "text" and field.name.endswith("_id") and self.records.table[name].dtype.kind not in "iuf":
            parsed.values = self._tidy_ids(parsed.values, name)
        return parsed.values, bad.index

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
        shown = first_few((f'"{text[:40]}"' for text in bad.unique()), 12 if field.choices else 5)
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
