"""The algorithms, in the order of the menu."""

from .pipelines import Check, Run
from .reading import Compare, Explain
from .screen import Screen
from .setup import SetUp

ALGORITHMS = (Screen, Run, Check, Compare, Explain, SetUp)
