"""The choice of the model that gives `pll`, the ranks and the decisions."""

from hkqra_gis.assessment.context import Context
from hkqra_gis.core.errors import InputError, first_few
from hkqra_gis.hillsides.result import ModelResult
from hkqra_gis.spec.hillside_models import RUNOUT, HillsideModel, chosen_model

_ASKED = 'hillsides.method is "runout"'
_OR = 'or use "report_191".'


def is_chosen(context: Context, model: HillsideModel) -> bool:
    return chosen_model(dict(context.settings.hillsides)) is model


def check_method(context: Context) -> None:
    """Refuse a method that cannot run, before any work is done."""
    settings = context.settings
    if not is_chosen(context, RUNOUT):
        return
    if not settings.inputs.dem:
        raise InputError(f"{_ASKED}, which follows debris over the ground. Add the input `dem`, {_OR}")
    if not settings.runout.enabled:
        raise InputError(f"{_ASKED}, but runout.enabled is false. Set it to true, {_OR}")
    if not (settings.inputs.buildings or settings.inputs.routes):
        raise InputError(f"{_ASKED}, which needs facilities on a map. Add the input `buildings` or `routes`, {_OR}")
    if (given := context.inputs.frames.get("catchments")) is not None:
        unplaced = given["catchment_id"][given["geometry"].isna()] if "geometry" in given else given["catchment_id"]
        if len(unplaced):
            where = context.file_of("catchments")
            raise InputError(f"{where}: {_ASKED}, but {first_few(unplaced)} has no outline. Give polygons, {_OR}")


def chosen(context: Context, *results: ModelResult | None) -> ModelResult:
    """Pick the result of the chosen model from those that ran."""
    for result in results:
        if result and is_chosen(context, result.model):
            return result
    raise InputError(f"{_ASKED}, but none of the dem lies within `extent`. Check the extent and its crs.")
