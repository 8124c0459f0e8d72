"""A file of factors for the estimate by the record."""

import tomllib
from pathlib import Path

import pydantic

from hkqra_gis.core.errors import InputError
from hkqra_gis.ingest.formats import limits
from hkqra_gis.ingest.formats.text import decode
from hkqra_gis.ingest.messages import about
from hkqra_gis.spec.record import RecordFactors

REMEDY = "Correct it, or write it again with `hkqra calibrate --record`."


def read_record_factors(path: Path) -> RecordFactors:
    with about(f"record.factors ({path.name})"):
        limits.require_within(path.stat().st_size, limits.PIPELINE_BYTES, "bytes", "Is it a file of factors?")
        try:
            factors = RecordFactors.model_validate(tomllib.loads(decode(path.read_bytes())[0]))
        except pydantic.ValidationError as error:
            faults = (f"`{'.'.join(map(str, fault['loc']))}`: {fault['msg']}" for fault in error.errors()[:4])
            raise InputError(f"it is not a file of factors. {'; '.join(faults)}. {REMEDY}") from None
        except (ValueError, RecursionError) as error:
            raise InputError(f"it is not valid TOML: {error}. {REMEDY}") from None
        if not (factors.report_191 or factors.runout):
            raise InputError(f"it has no factors for either model. {REMEDY}")
    return factors
