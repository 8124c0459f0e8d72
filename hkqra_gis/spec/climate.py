"""The settings of a wetter climate."""

from typing import Annotated

import pydantic

from hkqra_gis.spec.section import Section


class ClimateSettings(Section):
    """`[climate]`: the hillsides' risk with heavier storms. Man-made slopes and studies do not respond to it."""

    rain_increase: Annotated[float, pydantic.Field(ge=0, lt=1)] = 0.0
    """The share by which every storm's rain grows, such as 0.16 for 16%. It acts on yearly rates and on a storm run."""

    @pydantic.field_validator("rain_increase", mode="before")
    @classmethod
    def _is_no_percentage(cls, value: object) -> object:
        if isinstance(value, int | float) and value >= 1:
            raise ValueError(f"it is a share below 1, so write {value / 100:g} for {value:g}%")
        return value
