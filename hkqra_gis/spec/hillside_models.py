"""The hillside models that a run can choose between."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class HillsideModel:
    """What a reader of a model's results must know of it."""

    name: str
    caveats: tuple[str, ...]
    """The assumptions that all its figures rest on."""

    @property
    def uses_zones(self) -> bool:
        return "zone_chart" in self.caveats


REPORT_191 = HillsideModel("report_191", caveats=("zone_chart",))
RUNOUT = HillsideModel("runout", caveats=("fitted_runout",))
HILLSIDE_MODELS = {model.name: model for model in (REPORT_191, RUNOUT)}


def chosen_model(hillside_settings: Mapping[str, Any]) -> HillsideModel:
    """Return the model that gives `pll`, from the `[hillsides]` of a run or of any release's result folder."""
    return HILLSIDE_MODELS[hillside_settings.get("method", REPORT_191.name)]
