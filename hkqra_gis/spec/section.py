"""What all sections of a pipeline file have in common."""

import ast
import inspect
from itertools import pairwise
from typing import Annotated

import pydantic

Positive = Annotated[float, pydantic.Field(gt=0)]
NonNegative = Annotated[float, pydantic.Field(ge=0)]
Fraction = Annotated[float, pydantic.Field(ge=0, le=1)]
Angle = Annotated[float, pydantic.Field(ge=0.001, lt=90)]
# Every number has bounds. They are far beyond any sensible value, and stop only what would exhaust or overflow a run.
Length = Annotated[float, pydantic.Field(ge=0.001, le=10_000)]
Distance = Annotated[float, pydantic.Field(ge=0, le=10_000)]
Span = Annotated[float, pydantic.Field(ge=1, le=1e9)]
"""A length on the scale of the territory."""
Coordinate = Annotated[float, pydantic.Field(ge=-1e9, le=1e9)]
Amount = Annotated[float, pydantic.Field(ge=1e-6, le=1e15)]
"""An area, a volume or a sum of money."""
AmountOrZero = Annotated[float, pydantic.Field(ge=0, le=1e18)]
Years = Annotated[float, pydantic.Field(ge=0.001, le=1e9)]
Factor = Annotated[float, pydantic.Field(ge=1e-6, le=1e9)]
Weight = Annotated[float, pydantic.Field(ge=0, le=1e12)]
Rain = Annotated[float, pydantic.Field(ge=0.001, le=20_000)]


class Section(pydantic.BaseModel):
    """Unknown keys are refused. The string below a key is its description in the docs."""

    model_config = pydantic.ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


def descriptions(model: type[Section]) -> dict[str, str]:
    """The string below each key. Pydantic can read these too, but would do so at the start of every run."""
    found = {}
    for parent in reversed(model.__mro__):
        if issubclass(parent, Section):
            definition = next(ast.iter_child_nodes(ast.parse(inspect.getsource(parent))))
            for key, below in pairwise(ast.iter_child_nodes(definition)):
                if isinstance(key, ast.AnnAssign) and isinstance(below, ast.Expr):
                    found[ast.unparse(key.target)] = ast.literal_eval(below.value)
    return found
