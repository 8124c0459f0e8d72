"""A model file of the runout model."""

import tomllib
from pathlib import Path

import pydantic

from hkqra_gis.core.errors import InputError
from hkqra_gis.ingest.formats import limits
from hkqra_gis.ingest.formats.text import decode
from hkqra_gis.ingest.messages import about
from hkqra_gis.spec.runout import RunoutModel

_REMEDY = "Correct it, or write it again with `hkqra calibrate`."


def read_runout_model(path: Path) -> RunoutModel:
    with about(f"runout.model ({path.name})"):
        limits.require_within(path.stat().st_size, limits.PIPELINE_BYTES, "bytes", "Is it a model file?")
        try:
            return RunoutModel.model_validate(tomllib.loads(decode(path.read_bytes())[0]))
        except pydantic.ValidationError as error:
            faults = (f"`{'.'.join(map(str, fault['loc']))}`: {fault['msg']}" for fault in error.errors()[:4])
            raise InputError(f"it is not a runout model. {'; '.join(faults)}. {_REMEDY}") from None
        except (ValueError, RecursionError) as error:
            raise InputError(f"it is not valid TOML: {error}. {_REMEDY}") from None
