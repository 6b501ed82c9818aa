"""`vtkit classical`."""

from typing import Annotated, Literal

import typer

from vtkit_core import UsageError, warn
from vtkit_core.vocabulary import ROOM_TEMPERATURE, parse_quantity
from vtkit_methods.threshold.classical import to_classical, to_current_based
from vtkit_methods.threshold.weak_flags import COLDEST, CRYOGENIC


def classical(
    vt: Annotated[
        list[str], typer.Option(metavar="VOLTS", help="A signed threshold, such as 386.5m.")
    ],
    slope_factor: Annotated[float, typer.Option(metavar="N", help="The slope factor, above 1.")],
    temperature: Annotated[
        str | None, typer.Option(metavar="T", help="Such as 27C.  [default: 300K]")
    ] = None,
    polarity: Annotated[
        Literal["n", "p"] | None, typer.Option(help="The channel type; needed if Vt is negative.")
    ] = None,
    reverse: Annotated[
        bool, typer.Option("--reverse", help="From the classical to the current-based threshold.")
    ] = False,
) -> None:
    """Convert a current-based threshold to the classical (2φF) one, or back.

    Prints a value in volts for each --vt.
    """
    if not 1 < slope_factor < float("inf"):
        raise UsageError(
            f"--slope-factor {slope_factor:g}: a classical threshold needs n above 1. "
            "vtkit extract -m gm_id measures n."
        )
    kelvin = ROOM_TEMPERATURE if temperature is None else parse_quantity(temperature, "K")
    if kelvin <= 0:
        raise UsageError(f"--temperature {temperature}: that is not above absolute zero.")
    if kelvin < COLDEST:
        warn(CRYOGENIC.explanation)
    convert = to_current_based if reverse else to_classical
    for value in convert([parse_quantity(one, "V") for one in vt], slope_factor, kelvin, polarity):
        print(f"{value:.6g}")
