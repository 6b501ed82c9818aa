"""The methods that work in weak and moderate inversion."""

from vtkit_core import Check, Command, Method
from vtkit_methods.threshold import (
    adjusted_current,
    classical_command,
    gch_id,
    gm_id,
    log_second_derivative,
    match_point,
    pinch_off,
    quasi_constant_current,
    specific_current,
    subthreshold,
)

METHODS: tuple[Method, ...] = (
    subthreshold.METHOD,
    match_point.METHOD,
    log_second_derivative.METHOD,
    gm_id.METHOD,
    gch_id.METHOD,
    specific_current.METHOD,
    adjusted_current.METHOD,
    quasi_constant_current.METHOD,
)

CHECKS: tuple[Check, ...] = (pinch_off.CHECK,)

COMMANDS = (Command("classical", classical_command.classical),)
