"""Values that the pipeline file gives in place of an input, or names a model file for."""

from contextlib import suppress

import pandas as pd

from hkqra_gis.core.errors import InputError
from hkqra_gis.core.problems import Problems
from hkqra_gis.ingest.record_factors import read_record_factors
from hkqra_gis.ingest.runout_model import read_runout_model, warn_of_unlikely
from hkqra_gis.ingest.vector.suspects import warn_of_suspects
from hkqra_gis.spec.inputs import GAUGES
from hkqra_gis.spec.pipeline_file import PipelineFile
from hkqra_gis.spec.record import RecordFactors
from hkqra_gis.spec.runout import ANNUAL_GAUGES

_MOST_RECORD_FACTOR = 30


def warn_of_doubtful_settings(settings: PipelineFile, problems: Problems) -> None:
    """Give a storm's numbers the warnings that gauges would get, and check the model files' likewise."""
    for spec in (GAUGES, ANNUAL_GAUGES):
        (field,) = spec.fields
        if isinstance(value := getattr(settings.storm, field.name), float | int):
            warn_of_suspects(pd.Series([value]), field, spec, "storm", "under [storm]", "used as it is", problems)
    if settings.runout.enabled and settings.runout.model:
        with suppress(InputError):  # The stage that uses it refuses it.
            warn_of_unlikely(read_runout_model(settings.runout.model.path), problems)
    if settings.record.factors:
        with suppress(InputError):
            _warn_of_unlikely_factors(read_record_factors(settings.record.factors.path), problems)


def _warn_of_unlikely_factors(factors: RecordFactors, problems: Problems) -> None:
    for name, model in (("report_191", factors.report_191), ("runout", factors.runout)):
        for link in ("strikes", "deaths_per_strike") if model else ():
            for kind, values in getattr(model, link):
                if max(values) > _MOST_RECORD_FACTOR:
                    problem = f"`{name}.{link}.{kind}` has {max(values):g}, which is implausibly large"
                    problems.warn("record.factors", problem, "used as it is; check the file")
