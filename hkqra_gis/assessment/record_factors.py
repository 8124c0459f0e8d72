"""The factors that give a run its estimate by the record."""

from functools import cache
from pathlib import Path

from hkqra_gis.assessment.context import Context
from hkqra_gis.core.errors import InputError
from hkqra_gis.ingest.record_factors import REMEDY, read_record_factors
from hkqra_gis.spec.hillside_models import HillsideModel
from hkqra_gis.spec.record import ModelFactors, RecordFactors

SHIPPED_FACTORS = Path(__file__).parent / "data" / "record_factors.toml"


@cache
def _shipped() -> RecordFactors:
    return read_record_factors(SHIPPED_FACTORS)


def factors_of(context: Context) -> RecordFactors:
    """Read the run's own file of factors, or else the shipped one."""
    source = context.settings.record.factors
    return read_record_factors(source.path) if source else _shipped()


def factors_for(context: Context, model: HillsideModel) -> ModelFactors:
    """Pick the factors of one model, which the file must have."""
    if (factors := getattr(factors_of(context), model.name)) is None:
        raise InputError(f"record.factors: it has no [{model.name}], which is the run's hillside model. {REMEDY}")
    return factors
