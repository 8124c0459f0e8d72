"""The algorithms, in the order of the menu."""

from .. import spec
from .pipelines import Check, Run
from .reading import Compare, Explain, Sheet
from .review import ApplyEdits, StartReview
from .screen import Screen
from .setup import SetUp

_REVIEW = (StartReview, ApplyEdits) if "corrections" in spec.INPUTS else ()
ALGORITHMS = (Screen, Run, Check, *_REVIEW, Compare, Explain, Sheet, SetUp)
