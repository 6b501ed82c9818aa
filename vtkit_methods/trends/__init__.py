"""The laws that `vtkit track` fits, and a check that serves length series."""

from vtkit_core import Check, Law, hookimpl
from vtkit_methods.trends.ageing import ARRHENIUS, LOG_TIME, POWER, STRETCHED
from vtkit_methods.trends.bias import BODY_EFFECT, DIBL
from vtkit_methods.trends.geometry import ROLL_OFF
from vtkit_methods.trends.matching import PAIRS, PELGROM, POPULATION
from vtkit_methods.trends.polynomial import LINEAR, QUADRATIC
from vtkit_methods.trends.radiation import ANNEALING, SATURATING, TRAPS
from vtkit_methods.trends.resistance import CHECK


@hookimpl
def vtkit_laws() -> list[Law]:
    """The built-in laws."""
    return [
        *(LINEAR, QUADRATIC),
        *(POWER, LOG_TIME, STRETCHED, SATURATING, ARRHENIUS, ANNEALING, TRAPS),
        *(POPULATION, PAIRS, PELGROM),
        *(ROLL_OFF, BODY_EFFECT, DIBL),
    ]


@hookimpl
def vtkit_checks() -> list[Check]:
    """What a length series needs of each curve."""
    return [CHECK]
