"""What all sections of a pipeline file have in common."""

from typing import Annotated

import pydantic

Positive = Annotated[float, pydantic.Field(gt=0)]
NonNegative = Annotated[float, pydantic.Field(ge=0)]
Fraction = Annotated[float, pydantic.Field(ge=0, le=1)]
Angle = Annotated[float, pydantic.Field(gt=0, lt=90)]


class Section(pydantic.BaseModel):
    """Unknown keys are refused. The string below a key is its description in the docs."""

    model_config = pydantic.ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)
