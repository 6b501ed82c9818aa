"""Flags: what is wrong with a result, or what it rests on, and what to do about it."""

from dataclasses import dataclass
from typing import Literal

KNOWN_FLAGS: dict[str, "Flag"] = {}
SEVERITIES = ("invalid", "warning", "note")
# The severity of a result, from best to worst: that of its gravest flag, or "ok" if it has none.
GRADES = ("ok", "note", "warning", "invalid")


@dataclass(frozen=True)
class Flag:
    """A named remark on a result. Creating one makes it known to tables and reports.

    severity  "note": something was assumed or repaired, and the value stands.
              "warning": the value may be off by more than its error bar.
              "invalid": the value, if there is one, must not be used; trends leave it out.
    An invalid value is also blanked, unless the flag `keeps_value` because the number is still
    worth seeing.
    """

    name: str
    explanation: str
    remedy: str
    severity: Literal["note", "warning", "invalid"] = "warning"
    keeps_value: bool = False

    def __post_init__(self) -> None:
        if not self.name.isidentifier() or self.severity not in SEVERITIES:
            raise ValueError(
                f"the flag {self.name!r} needs a name of letters, digits and underscores, and one "
                f"of the severities {', '.join(SEVERITIES)}"
            )
        KNOWN_FLAGS.setdefault(self.name, self)


ASSUMED_VS = Flag(
    "assumed_vs",
    "The source voltage is not recorded and was taken as 0 V.",
    "Confirm or correct it with --set Vs=0.",
    "note",
)
INFERRED_VS = Flag(
    "inferred_vs",
    "The source voltage is not recorded; it was taken from the drain bias that carries no current.",
    "Confirm or correct it with --set Vs=VOLTS.",
    "note",
)
UNKNOWN_VS = Flag(
    "unknown_vs",
    "The source voltage is not recorded, and the data show that it was not 0 V.",
    "Give it with --set Vs=VOLTS.",
    "invalid",
)
ASSUMED_POLARITY = Flag(
    "assumed_polarity",
    "The data do not show clearly whether the device is n-type or p-type.",
    "Say which with --set polarity=n or --set polarity=p.",
)
ASSUMED_TERMINALS = Flag(
    "assumed_terminals",
    "The file does not say which terminal is which; that was inferred from what was swept.",
    "Check with vtkit inspect, and confirm or correct with --map.",
    "note",
)
ASSUMED_UNITS = Flag(
    "assumed_units",
    "A column of temperature, size or dose has no unit, so one was assumed.",
    "Put the unit in its name, or give it with --map T=COLUMN[C] or --map W=COLUMN[um].",
    "note",
)
FROM_NAME = Flag(
    "from_name",
    "A bias, size, temperature, dose or stress time was taken from the name of the file or folder.",
    "Check it with vtkit inspect; correct it with --set, or switch this off with --pattern ''.",
    "note",
)
UNKNOWN_SCALE = Flag(
    "unknown_scale",
    "The gate voltage or the current has no unit and is too large for V or A: the scale is unsure.",
    "Put the unit in its name, or give it with --map 'Id=COLUMN[uA]'.",
)
POLARITY_CONFLICT = Flag(
    "polarity_conflict",
    "The current rises towards the wrong gate voltage for the polarity that was given.",
    "Correct --set polarity; if the file has magnitudes, give the signs: --map Vg=-COLUMN.",
    "invalid",
    keeps_value=True,
)
SWAPPED_DRAIN_SOURCE = Flag(
    "swapped_drain_source",
    "The drain bias has the sign that makes the drain act as the source; Vt refers to it.",
    "If that is not meant, check the signs of Vd and Vs (a PMOS has Vd below Vs).",
)
BIAS_CONFLICT = Flag(
    "bias_conflict",
    "The current flows against the drain bias, so Vd has the wrong sign or Vs is not as stated.",
    "A PMOS has Vd below Vs, an NMOS above: correct it with --set Vd=-50m or --set Vs=VOLTS.",
    "invalid",
)
ASSUMED_VB = Flag(
    "assumed_vb",
    "The body voltage of this source sweep is not recorded and was taken as 0 V.",
    "Confirm or correct it with --set Vb=0.",
    "note",
)
ASSUMED_GEOMETRY = Flag(
    "assumed_geometry",
    "The value depends on W/L, which is not known and was taken as 1.",
    "Give the sizes with --set W=10u --set L=1u, --pattern or --manifest.",
)
ASSUMED_TEMPERATURE = Flag(
    "assumed_temperature",
    "The value depends on the temperature, which is not known and was taken as 300 K.",
    "Give it with --set T=27C, --pattern or --manifest.",
    "note",
)
UNKNOWN_VD = Flag(
    "unknown_vd",
    "The value depends on the drain bias, which is not known.",
    "Give it with --set Vd=50m, --pattern or --manifest.",
)
NO_DRAIN_BIAS = Flag(
    "no_drain_bias",
    "Drain and source are at the same voltage, so no channel current flows.",
    "Use the curves at other drain biases, or correct the bias with --set Vd=VOLTS.",
    "invalid",
)
COMPLIANCE = Flag(
    "compliance",
    "The current reached the instrument's limit; those points were left out.",
    "Check that the rest covers the turn-on (--plot), or measure with a higher limit.",
)
POINTS_REMOVED = Flag(
    "points_removed",
    "Points that are missing, repeated or marked by the instrument were left out.",
    "Check that the rest covers the turn-on (--plot).",
    "note",
)
RESISTANCE_REMOVED = Flag(
    "resistance_removed",
    "The curve was corrected for the series resistance Rsd, half of it at the source.",
    "vt_sigma takes Rsd as exact; try its limits to see how much it matters.",
    "note",
)
WRONG_RESISTANCE = Flag(
    "wrong_resistance",
    "The curve was not corrected: Rsd would take more than the drain bias, or that is not known.",
    "Give the sum of both sides in ohms with --set Rsd=47, and the drain bias with --set Vd=50m.",
)
NOT_REPEATABLE = Flag(
    "not_repeatable",
    "Repeats of this measurement scatter by over three times vt_sigma.",
    "Take repeat_scatter as the uncertainty; check the contacts, and look for drift between runs.",
)
TOO_FEW_POINTS = Flag(
    "too_few_points",
    "Too few usable points are left on the curve.",
    "Measure with a finer step, or check with vtkit inspect what was swept.",
    "invalid",
)
WRONG_REGION = Flag(
    "wrong_region",
    "The method is defined for the other operating region (linear or saturation).",
    "Use a method for this region, or constant_current; vtkit plugins lists the regions.",
    "invalid",
    keeps_value=True,
)
WRONG_SWEEP = Flag(
    "wrong_sweep",
    "The method needs another terminal to be swept (gate or source).",
    "Choose a method for this kind of sweep; vtkit plugins lists what each needs.",
    "invalid",
)
NOT_CALIBRATED = Flag(
    "not_calibrated",
    "The recipe has no scaled current for this device category, so the general one was used.",
    "Run vtkit calibrate on devices of this category, or supply the label that names it.",
)
METHOD_FAILED = Flag(
    "method_failed",
    "The method stopped with an error on this curve.",
    "See the warning that names its package, and report the fault there.",
    "invalid",
)
CHECK_FAILED = Flag(
    "check_failed",
    "A quality check stopped with an error, so a fault in this curve may have gone unseen.",
    "See the warning that names its package, and look at the curve (--plot).",
)
NO_THRESHOLD = Flag(
    "no_threshold",
    "The method found no threshold and gave no reason.",
    "Look at the curve (--plot), or try another method.",
    "invalid",
)
NOT_RUN = Flag(
    "not_run",
    "The curve was not measured, or the method was not run on it; tables have no row for it.",
    "Name the method to run it on every curve.",
    "invalid",
)
