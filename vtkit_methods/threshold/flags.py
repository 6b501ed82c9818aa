"""Flags that several threshold methods raise."""

from vtkit_core import Flag

LEVEL_NOT_REACHED = Flag(
    "level_not_reached",
    "The current does not cross the level that defines this threshold within the sweep.",
    "Extend the sweep, or check W, L and the level.",
    "invalid",
)
PEAK_AT_EDGE = Flag(
    "peak_at_edge",
    "The peak that this method needs is at an end of the sweep, so Vt depends on where that ends.",
    "Extend the sweep, or use constant_current; for an organic or oxide film, power_law.",
)
NOISE_FLOOR = Flag(
    "noise_floor",
    "The currents that this value rests on are close to the noise floor or to leakage.",
    "Integrate longer, use a lower current range, or choose a method or level at a higher current.",
)
HIGH_OFF_CURRENT = Flag(
    "high_off_current",
    "Leakage, an offset or a late start leaves an off current large enough to move Vt.",
    "Look at the curve (--plot); start the sweep lower, or remove the parallel path or the offset.",
)
COARSE_STEP = Flag(
    "coarse_step",
    "The voltage step is too wide to resolve the part of the curve that this method uses.",
    "Measure with a finer step around threshold.",
)
HUMP = Flag(
    "subthreshold_hump",
    "A second, parasitic channel turns on first and bends the subthreshold curve.",
    "Look at the curve (--plot). It moves a weak-inversion Vt most, and second_derivative least.",
)
NO_TURN_ON = Flag(
    "no_turn_on",
    "The transistor does not turn on within the sweep.",
    "Extend the sweep, and check the gate contact and the polarity.",
    "invalid",
)
OUTSIDE_SWEEP = Flag(
    "vt_outside_sweep",
    "Vt lies outside the swept range, so it is an extrapolation.",
    "Extend the sweep to cover both the off state and the on state.",
    "invalid",
    keeps_value=True,
)
SERIES_RESISTANCE = Flag(
    "series_resistance",
    "A resistance in series, as of probes or cables, flattens the curve and lowers |Vt|.",
    "Give it in ohms with --set Rsd=47, measure with four wires, or use y_function.",
)
SECOND_RISE = Flag(
    "second_rise",
    "The current stalls and then rises again, and this value comes from the second rise.",
    "Look at the curve (--plot); end the sweep before the stall, or use constant_current.",
)
IMPRECISE = Flag(
    "imprecise",
    "The uncertainty is as wide as the turn-on itself: the curve hardly fixes this value.",
    "Integrate longer or measure more points, or use constant_current.",
)
