"""The algorithms, in the order of the menu."""

from .pipelines import Check, Run
from .reading import Compare, Explain, Sheet
from .review import ApplyEdits, StartReview
from .screen import Screen
from .setup import SetUp

ALGORITHMS = (Screen, Run, Check, StartReview, ApplyEdits, Compare, Explain, Sheet, SetUp)
