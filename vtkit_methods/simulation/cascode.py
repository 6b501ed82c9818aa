"""The netlist of the automatic Vt extractor, and the sizing of its self-cascode bias.

A self-cascode is two transistors in series with both gates on the upper drain. In weak inversion
its middle node is at φt·ln(1 + upper/lower) whatever the current; in moderate inversion that node
rises with Id/Is. A loop that holds the two middle nodes equal thus fixes Id/Is at any temperature.
"""

from dataclasses import dataclass

import numpy as np

from vtkit_core import VtkitError
from vtkit_core.vocabulary import ZERO_CELSIUS, thermal_voltage
from vtkit_methods.numerics.inversion import threshold_current
from vtkit_methods.simulation.device import Device, Size, temperature_card
from vtkit_methods.simulation.ngspice import Ngspice
from vtkit_methods.simulation.sweep import PRECISE

BIAS = float(threshold_current(0.5))  # Id/Is at threshold, for Vds = φt/2: 0.88
# The current of each self-cascode, in units of that of the device under test. The moderate one
# works near that device's inversion level, and so follows its Is best.
SHARES = {"weak": 0.2, "moderate": 4.0}
_MIDDLE = 2.0  # φt
_MIDDLES = ("ptat", "mid")
_GAIN = 1e7
_RAMP_STEP = 2.0  # K


@dataclass(frozen=True)
class Cascode:
    """`upper` is the upper transistor's width over the lower's; `gate` is n-type, in V."""

    upper: float
    gate: float


@dataclass(frozen=True)
class Design:
    """Sized for `current` in A at `kelvin`, where the device under test has this n-type `vt`."""

    device: Device
    size: Size
    kelvin: float
    current: float
    vt: float
    cascodes: dict[str, Cascode]


def size_cascodes(
    ngspice: Ngspice, device: Device, size: Size, kelvin: float, current: float, vt: float
) -> Design:
    """Both middle nodes at `_MIDDLE` when the device under test carries `current`.

    One gate sweep, with the middle node held there, gives the current of a lower and of an upper
    transistor; their ratio is the ratio of widths. So the sizes suit the model card itself.
    """
    sign, middle = device.polarity, _MIDDLE * thermal_voltage(device.temperature(kelvin))
    cards = [
        *(*device.cards, PRECISE, temperature_card(kelvin)),
        *("vg g 0 0", f"vx x 0 {sign * middle:.12g}", "vlower x d 0", "vupper g u 0"),
        device.instance("lower", "d g 0", size),
        device.instance("upper", "u g x", size),
        f".dc vg {sign * 2 * middle:.12g} {sign * (vt + 1):.12g} {sign * 1e-3}",
    ]
    (plot,) = ngspice.run(cards)
    gate = sign * plot["v(g)"]
    lower, upper = (np.log(np.abs(plot[f"i({name})"])) for name in ("vlower", "vupper"))
    cascodes = {}
    for name, share in SHARES.items():
        wanted = np.log(share * current)
        at = float(np.interp(wanted, np.maximum.accumulate(lower), gate, np.nan, np.nan))
        ratio = float(np.exp(wanted - np.interp(at, gate, upper)))
        if not ratio < 3 * np.exp(_MIDDLE):  # far past the limit in weak inversion
            raise VtkitError(
                f"{ngspice.deck.path}: no self-cascode of {device.model} works in {name} "
                "inversion. Use a model with weak inversion, such as BSIM, and |Vt| above 0.3 V."
            )
        cascodes[name] = Cascode(ratio, at)
    return Design(device, size, kelvin, current, vt, cascodes)


def operating_point(design: Design) -> dict[str, float]:
    """The node voltages at the temperature that the circuit is sized for."""
    phi_t = thermal_voltage(design.device.temperature(design.kelvin))
    volts = {"loop": 0.0, "vt": design.vt, "drain": phi_t / 2}
    volts |= dict.fromkeys(_MIDDLES, _MIDDLE * phi_t)
    volts |= {name: cascode.gate for name, cascode in design.cascodes.items()}
    return {node: design.device.polarity * value + 0.0 for node, value in volts.items()}


def temperature_ramp(design: Design, kelvin: float) -> str:
    """The loops find their solution only from nearby, so each temperature is reached in steps."""
    start, span = design.kelvin - ZERO_CELSIUS, kelvin - design.kelvin
    step = span / np.ceil(abs(span) / _RAMP_STEP) if span else 1.0
    return f".dc temp {start:.10g} {start + span + step / 4:.10g} {step:.10g}"


def circuit(design: Design, near: dict[str, float]) -> list[str]:
    """The extractor's cards, to be solved from the node voltages `near`.

    Node `vt` is its output; `voffset` and `verror` disturb it.
    """
    device, sign = design.device, design.device.polarity
    unit = sign * design.current
    cards = [
        "* Bias loop, with an ideal amplifier and ideal mirrors. v(bias) is 1 where it was sized.",
        "* It cannot reach 0, so that the loop needs no start-up circuit.",
        f"gloop 0 loop ptat mid {sign}",
        f"rloop loop 0 {_GAIN:g}",
        "bbias bias 0 v=exp(3*tanh(v(loop)))",
    ]
    for (name, cascode), middle in zip(design.cascodes.items(), _MIDDLES, strict=True):
        cards += [
            f"* Self-cascode in {name} inversion",
            f"g{name} 0 {name} bias 0 {SHARES[name] * unit:.8g}",
            device.instance(f"{name}_upper", f"{name} {name} {middle}", design.size, cascode.upper),
            device.instance(f"{name}_lower", f"{middle} {name} 0", design.size),
        ]
    return [
        *cards,
        "* Device under test: Id = 0.88 Is, and the amplifier drives the gate until Vds = v(ref)",
        f"bdut 0 feed i={unit:.8g}*v(bias)*(1+v(error))",
        "vdut feed drain 0",
        device.instance("dut", "drain vt 0", design.size),
        "gamp 0 vt drain minus 1",
        f"ramp vt 0 {_GAIN:g}",
        f"edivider ref 0 ptat 0 {0.5 / _MIDDLE:g}",
        "voffset minus ref 0",
        "verror error 0 0",
        ".nodeset " + " ".join(f"v({node})={value:.9g}" for node, value in near.items()),
        f"{PRECISE} itl1=500 itl2=500",
    ]
