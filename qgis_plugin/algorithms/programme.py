"""The dialog's parameters for `[programme]`. With all of them blank, no programme is drawn up."""

from __future__ import annotations

import sys

from qgis.core import QgsProcessingContext, QgsProcessingParameterNumber

from .. import spec
from .base import Algorithm, Values, is_given

_USUAL_YEARS = 5
_ADVANCED = ("budget_per_year_hkd", "access_share")


def add_parameters(algorithm: Algorithm) -> None:
    """Add the years, and each number that the engine lists."""
    algorithm.add(
        _number("YEARS", "number of years", least=1, most=100),
        f"Blank gives no programme, or {_USUAL_YEARS} years if another of the programme's numbers is set.",
    )
    algorithm.add(
        _number("FIRST_YEAR", "first year", least=1900, most=2300), "Such as 2031. If blank, years count from 1."
    )
    for key, described in spec.PROGRAMME.items():
        usual = "" if described["default"] is None else f" If blank, {described['default']:g}."
        number = _number(key.upper(), described["title"], is_whole=described["is_whole"])
        algorithm.add(number, described["meaning"] + usual, advanced=key in _ADVANCED)


def section(algorithm: Algorithm, parameters: Values, context: QgsProcessingContext) -> Values:
    """Return the keys of `[programme]` that the dialog sets."""
    keys: Values = {}
    if is_given(parameters.get("YEARS")):
        keys["years"] = algorithm.parameterAsInt(parameters, "YEARS", context)
    if is_given(parameters.get("FIRST_YEAR")):
        first = algorithm.parameterAsInt(parameters, "FIRST_YEAR", context)
        keys["years"] = [first, first + keys.get("years", _USUAL_YEARS) - 1]
    for key, described in spec.PROGRAMME.items():
        if is_given(parameters.get(key.upper())):
            read = algorithm.parameterAsInt if described["is_whole"] else algorithm.parameterAsDouble
            keys[key] = read(parameters, key.upper(), context)
    return keys


def _number(
    name: str, title: str, least: int = 0, most: float = sys.float_info.max, is_whole: bool = True
) -> QgsProcessingParameterNumber:
    kind = QgsProcessingParameterNumber.Type.Integer if is_whole else QgsProcessingParameterNumber.Type.Double
    return QgsProcessingParameterNumber(name, f"Programme: {title}", kind, None, True, least, most)
