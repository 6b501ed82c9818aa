"""The columns of the summary, and the reasons for which a value may be empty."""

from typing import NamedTuple

from vtkit_core.flags import Flag

MOBILITY_UNIT = "m²/Vs"
# What describes the gate stack or the set-up; the user gives these with --set.
SETTINGS = ("Cox", "tox", "eps_r", "Rsd")

# name: (SI unit, meaning)
PARAMETERS = {
    "vt_lin": ("V", "threshold of the linear curve"),
    "vt_lin_sigma": ("V", "one standard uncertainty of vt_lin"),
    "vt_sat": ("V", "threshold of the saturation curve"),
    "vt_sat_sigma": ("V", "one standard uncertainty of vt_sat"),
    "dibl": ("V", "fall of the threshold at a constant current, from vds_lin to vds_sat"),
    "dibl_per_volt": ("V/V", "dibl per volt of drain bias"),
    "swing": ("V/dec", "subthreshold swing of the linear curve, or else of the other"),
    "gm_max": ("S", "peak transconductance of the linear curve"),
    "i_on": ("A", "drain current at vgs_on and the highest drain bias"),
    "i_off": ("A", "drain current of that curve at Vgs = 0, or at its off end if it is on there"),
    "on_off_ratio": ("", "i_on / i_off"),
    "i_gate": ("A", "largest gate current of the two curves"),
    "hysteresis": ("V", "threshold of the reverse sweep minus that of the forward sweep"),
    "mobility": (MOBILITY_UNIT, "mobility_lin, or mobility_sat if there is no linear curve"),
    "mobility_lin": (MOBILITY_UNIT, "field-effect mobility, from gm_max"),
    "mobility_sat": (MOBILITY_UNIT, "mobility from the steepest slope of √Id"),
    "reliability_lin": ("", "mobility of an ideal transistor with this current, over mobility_lin"),
    "reliability_sat": ("", "the same for mobility_sat"),
    "series_resistance": ("ohm", "of source and drain together, from the length series"),
    "series_resistance_sigma": ("ohm", "one standard uncertainty of series_resistance"),
    "length_offset": ("m", "drawn minus electrical length, from the length series"),
    "length_offset_sigma": ("m", "one standard uncertainty of length_offset"),
}
OF_A_SERIES = tuple(name for name in PARAMETERS if name.startswith(("series_", "length_")))
BIASES = {
    "vds_lin": ("V", "drain-source voltage of the linear curve"),
    "vds_sat": ("V", "drain-source voltage of the saturation curve"),
    "vbs": ("V", "body-source voltage of both"),
    "vgs_on": ("V", "gate-source voltage of i_on"),
}
REMARKS = {
    "method_lin": ("", "the method that gave vt_lin"),
    "method_sat": ("", "the method that gave vt_sat"),
    "like_group": ("", "a number that like devices under like conditions share"),
    "outlier_in": ("", "the columns in which the device stands out from its group"),
    "severity": ("", "grade of the gravest flag: ok, note, warning or invalid"),
    "flags": ("", "remarks on the row"),
    "missing": ("", "column=reason for each empty value"),
    "source": ("", "the files of the two curves"),
}
VERDICT = {
    "pass": ("", "whether the row is within all limits"),
    "failed": ("", "the columns that are empty or outside their limits"),
}
COLUMNS = PARAMETERS | BIASES | REMARKS | VERDICT


class Reason(NamedTuple):
    """Why a value is empty, where no flag of the curve says so."""

    name: str
    explanation: str


NO_LINEAR_CURVE = Flag(
    "no_linear_curve",
    "No gate sweep in the linear region was measured at this body bias.",
    "If it is in another file, give both files the same device with --pattern.",
    "note",
)
NO_SATURATION_CURVE = Flag(
    "no_saturation_curve",
    "No gate sweep in saturation was measured at this body bias.",
    "If it is in another file, give both files the same device with --pattern.",
    "note",
)
NO_METHOD = Reason("no_method", "No method that gives this was run; add one with -m.")
NOT_FOUND = Reason("not_found", "The curve does not show it.")
NOT_MEASURED = Reason("not_measured", "The files do not hold this current.")
ONE_DIRECTION = Reason("one_direction", "There is no valid pair of a forward and a reverse sweep.")
ZERO_OFF_CURRENT = Reason("zero_off_current", "The off current reads as 0.")
NO_CAPACITANCE = Reason(
    "no_capacitance", "Give --set tox=4n --set eps_r=3.9, or --set Cox=11.5nF/cm2."
)
NO_SIZE = Reason("no_size", "Give the sizes: --set W=10u --set L=1u, --pattern or --manifest.")
NO_ZERO_BIAS = Reason("no_zero_bias", "The sweep does not run from Vgs = 0 into the on state.")
NO_LENGTH_SERIES = Reason(
    "no_length_series", "It takes linear curves at three lengths of one width."
)
TOO_FEW_LENGTHS = Reason(
    "too_few_lengths", "Fewer than three lengths have a valid linear curve far above threshold."
)
UNEVEN_SERIES = Reason(
    "uneven_series",
    "The lengths do not share one mobility and one resistance: the fit gives impossible values.",
)
REASONS = {
    reason.name: reason.explanation
    for reason in (
        *(NO_METHOD, NOT_FOUND, NOT_MEASURED, ONE_DIRECTION, ZERO_OFF_CURRENT, NO_CAPACITANCE),
        *(NO_SIZE, NO_ZERO_BIAS, NO_LENGTH_SERIES, TOO_FEW_LENGTHS, UNEVEN_SERIES),
    )
}
