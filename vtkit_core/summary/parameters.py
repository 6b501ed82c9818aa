"""The parameters that one transistor's two curves give."""

import numpy as np

from vtkit_core import flags
from vtkit_core.arrays import Bools, Floats, Ints
from vtkit_core.flags import Flag
from vtkit_core.summary import columns
from vtkit_core.summary.draft import Draft, Gap, Texts, per_combination
from vtkit_core.summary.sources import NONE, Sources, has_flag

VACUUM_PERMITTIVITY = 8.8541878128e-12  # F/m
_SILICON_DIOXIDE = 3.9
# An off current under this many times the rms noise cannot be told from none.
_VISIBLE = 2.0

REPEATED = Flag(
    "repeated",
    "The curve was measured more than once; the row has the first usable sweep.",
    "Choose another with --where repeat=1, or see all with vtkit extract.",
    "note",
)
OFF_IN_NOISE = Flag(
    "off_in_noise",
    "The off current is within the noise, so the on/off ratio is a lower bound.",
    "Use a lower current range.",
    "note",
)
ASSUMED_PERMITTIVITY = Flag(
    "assumed_permittivity",
    "The mobility takes tox as a thickness of SiO2, with a relative permittivity of 3.9.",
    "Confirm or correct it with --set eps_r=3.9.",
    "note",
)


@np.errstate(all="ignore")
def add_parameters(draft: Draft, found: Sources) -> dict[str, Floats | Texts]:
    """Enter the parameters; return the columns that say how they were obtained."""
    low, high = found.result(found.linear), found.result(found.high)
    top = np.where(high == NONE, low, high)
    linear = _threshold(draft, found, "vt_lin", found.linear, "linear", columns.NO_LINEAR_CURVE)
    saturated = _threshold(
        draft, found, "vt_sat", found.high, "saturation", columns.NO_SATURATION_CURVE
    )
    # A row with no gate sweep at all has only its other results to say why.
    draft.flag(found.texts("flags", found.first), (top == NONE) & _invalid(found, found.first))
    draft.flag(REPEATED, found.repeated)
    _dibl(draft, found)
    _currents(draft, found, top)
    either = np.where(np.isnan(found.numbers("hysteresis", linear)), saturated, linear)
    hysteresis = found.numbers("hysteresis", either)
    draft.put("hysteresis", hysteresis, (np.isnan(hysteresis), columns.ONE_DIRECTION))
    _mobilities(draft, found)
    files = [found.texts("source", results) for results in (low, high, found.first)]
    return {
        "vds_lin": found.numbers("vds", low).round(9),
        "vds_sat": found.numbers("vds", high).round(9),
        "vbs": found.numbers("vbs", found.first).round(9),
        "vgs_on": found.numbers("vgs_on", top),
        "method_lin": found.texts("method", linear),
        "method_sat": found.texts("method", saturated),
        "source": per_combination(
            files, lambda row: ";".join(dict.fromkeys(filter(None, row[:2]))) or row[2]
        ),
    }


def _threshold(
    draft: Draft, found: Sources, name: str, curves: Ints, region: str, no_curve: Flag
) -> Ints:
    """Enter one threshold and the flags of its curve; return the results that gave it."""
    of_method = found.of_method_for(region)
    results, any_result = found.result(curves, of_method), found.result(curves)
    draft.flag(found.texts("flags", results), results != NONE)
    # The curve gives currents even where the method was not run on it, as on a dead device.
    faults = _flags_of_curves(found, curves)
    draft.flag(faults, results == NONE)
    grade = per_combination([faults], lambda row: draft.grade(row[0].partition(";")[0]))
    absent = (results == NONE) & (grade != "invalid")
    draft.put(
        name,
        found.numbers("vt", results),
        ((any_result != NONE) & ~of_method.any(), columns.NO_METHOD),
        (absent, no_curve),
        (results == NONE, _gravest(faults)),
        _ruled_out(found, results),
        sigma=found.numbers("vt_sigma", results),
    )
    # A whole lot that was measured in one region only has nothing wrong with it.
    lacks_curve = draft.reasons[name] == no_curve.name
    has_no_sweep = (found.linear == NONE) & (found.high == NONE)
    draft.flag(no_curve, lacks_curve & (has_no_sweep | (not lacks_curve.all())))
    return results


def _flags_of_curves(found: Sources, curves: Ints) -> Texts:
    """The flags that all results on each curve have, which are the curve's and not a method's."""
    methods = found.table["method"].cat.codes.to_numpy()
    results = [found.result(curves, methods == method) for method in np.unique(methods)]
    texts = [np.where(each == NONE, "-", found.texts("flags", each)) for each in results]

    def shared(row: list[str]) -> str:
        lists = [text.split(";") for text in row if text != "-"]
        names = [name for first in lists[:1] for name in first if all(name in o for o in lists)]
        if flags.WRONG_REGION.name in names:
            # What else a method says outside its region may be due to that.
            names = [name for name in names if name == flags.COMPLIANCE.name]
        return ";".join(names)

    return per_combination(texts, shared)


def _gravest(texts: Texts) -> Texts:
    return per_combination([texts], lambda row: row[0].partition(";")[0] or columns.NOT_FOUND.name)


def _invalid(found: Sources, results: Ints) -> Bools:
    return np.asarray(found.texts("severity", results) == "invalid")


def _ruled_out(found: Sources, results: Ints) -> Gap:
    """The gap where these results are invalid, with their gravest flag as its reason."""
    return _invalid(found, results), _gravest(found.texts("flags", results))


def _dibl(draft: Draft, found: Sources) -> None:
    """From the method that reports DIBL, between the two curves of the row."""
    of_method = found.of_method_with("dibl", "any")
    # If no device has DIBL, the flags of a method for both regions may still say why.
    reports = of_method.any()
    of_method = of_method if reports else found.of_method_for("any")
    low, high = (found.result(curves, of_method) for curves in (found.linear, found.high))
    sign = np.where(found.texts("polarity", found.first) == "p", -1, 1)
    fall = sign * (found.numbers("vt", low) - found.numbers("vt", high))
    span = np.abs(found.numbers("vds", high)) - np.abs(found.numbers("vds", low))
    present = draft.put(
        "dibl",
        np.where(reports, fall, np.nan),
        (found.linear == NONE, columns.NO_LINEAR_CURVE),
        (found.high == NONE, columns.NO_SATURATION_CURVE),
        (np.full(draft.size, not of_method.any()), columns.NO_METHOD),
        # The current of a square device may lie in the leakage of a wide one.
        (has_flag(found.texts("flags", low), flags.ASSUMED_GEOMETRY), columns.NO_SIZE),
        _ruled_out(found, low),
        _ruled_out(found, high),
    )
    draft.put("dibl_per_volt", fall / span, draft.lacks("dibl"))
    for results in (low, high):
        draft.flag(found.texts("flags", results), present)


def _currents(draft: Draft, found: Sources, top: Ints) -> None:
    no_curve = (top == NONE, columns.NO_LINEAR_CURVE)
    # A curve on which no method finds a valid threshold is not trusted for its currents either.
    valid = np.asarray(found.table["severity"] != "invalid")
    low, high = (found.result(curves, valid) for curves in (found.linear, found.high))
    why = _gravest(found.texts("flags", top))
    top_is_bad = (np.where(found.high == NONE, low, high) == NONE, why)
    both_are_bad = ((low == NONE) & (high == NONE), why)
    swing = found.numbers("swing", low)
    draft.put(
        "swing",
        np.where(np.isnan(swing), found.numbers("swing", high), swing),
        no_curve,
        both_are_bad,
    )
    on, off = found.numbers("i_on", top), found.numbers("i_off", top)
    draft.put("i_on", on, no_curve, top_is_bad)
    draft.put("i_off", off, no_curve, top_is_bad)
    visible = _VISIBLE * found.numbers("i_noise", top)
    least = np.fmax(off, visible)
    gaps = (draft.lacks("i_off"), (least == 0, columns.ZERO_OFF_CURRENT))
    draft.flag(OFF_IN_NOISE, draft.put("on_off_ratio", on / least, *gaps) & (off < visible))
    gate = np.fmax(found.numbers("i_gate", low), found.numbers("i_gate", high))
    draft.put("i_gate", gate, no_curve, both_are_bad, (np.isnan(gate), columns.NOT_MEASURED))


def _mobilities(draft: Draft, found: Sources) -> None:
    """From Id = µ·Cox·(W/L)·(Vgs - Vt)·Vds, and Id = µ·Cox·(W/L)·(Vgs - Vt)²/2 in saturation.

    The reliability factor compares the slope that gave the mobility with that of a straight line
    from Vgs = 0 to the end of the sweep, on Id or on √Id.
    """
    given = {n: found.numbers(n, found.first) for n in ("W", "L", "m", "Cox", "tox", "eps_r")}
    permittivity = VACUUM_PERMITTIVITY * np.nan_to_num(given["eps_r"], nan=_SILICON_DIOXIDE)
    capacitance = np.where(np.isnan(given["Cox"]), permittivity / given["tox"], given["Cox"])
    squares = np.nan_to_num(given["m"], nan=1.0) * given["W"] / given["L"]
    unknown = (
        (np.isnan(capacitance), columns.NO_CAPACITANCE),
        (np.isnan(squares), columns.NO_SIZE),
    )

    of_gm = found.of_method_with("gm_max", "linear")
    low = found.result(found.linear, of_gm)
    gm, vds = found.numbers("gm_max", low), np.abs(found.numbers("vds", low))
    gaps = (
        (found.linear == NONE, columns.NO_LINEAR_CURVE),
        *_method_gaps(draft, found, low, "vt_lin"),
    )
    draft.flag(found.texts("flags", low), draft.put("gm_max", gm, *gaps))
    gaps = (*unknown, draft.lacks("gm_max"), (np.isnan(vds), flags.UNKNOWN_VD))
    linear = draft.put("mobility_lin", gm / (vds * squares * capacitance), *gaps)
    _reliability(draft, found, "lin", low, gm, 1.0)

    high = found.result(found.high, found.of_method_with("gain_factor", "saturation"))
    gain = found.numbers("gain_factor", high)
    gaps = (*unknown, *_method_gaps(draft, found, high, "vt_sat"))
    saturated = draft.put("mobility_sat", gain / (squares * capacitance), *gaps)
    draft.flag(found.texts("flags", high), saturated)
    _reliability(draft, found, "sat", high, gain / 2, 2.0)

    values, reasons = (
        np.where(found.linear == NONE, table["mobility_sat"], table["mobility_lin"])
        for table in (draft.values, draft.reasons)
    )
    draft.put("mobility", values, (reasons != "", reasons))
    assumed = np.isnan(given["Cox"]) & np.isnan(given["eps_r"])
    draft.flag(ASSUMED_PERMITTIVITY, (linear | saturated) & assumed)


def _method_gaps(draft: Draft, found: Sources, results: Ints, threshold: str) -> tuple[Gap, ...]:
    """Why an output of these results is empty. With no result, the threshold's reason holds."""
    no_threshold, why = draft.lacks(threshold)
    return (
        ((results == NONE) & no_threshold, why),
        (results == NONE, columns.NO_METHOD),
        _ruled_out(found, results),
    )


def _reliability(
    draft: Draft, found: Sources, region: str, results: Ints, claimed: Floats, power: float
) -> None:
    """`claimed` is the factor k of Id = k·(Vgs - Vt)**power that the mobility stands for."""
    on, zero = (found.numbers(name, results) ** (1 / power) for name in ("i_on", "i_zero"))
    sign = np.where(found.texts("polarity", found.first) == "p", -1, 1)
    span = sign * found.numbers("vgs_on", results)
    draft.put(
        f"reliability_{region}",
        ((on - zero) / span) ** power / claimed,
        draft.lacks(f"mobility_{region}"),
        (np.isnan(zero) | ~(span > 0), columns.NO_ZERO_BIAS),
    )
