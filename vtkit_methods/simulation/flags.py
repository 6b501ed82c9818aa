"""Flags on simulated thresholds."""

from vtkit_core import Flag

LEVEL_UNREACHABLE = Flag(
    "level_unreachable",
    "At this Vds no gate voltage up to 1.5 V past the model's Vt gives the threshold current.",
    "Read Vt at an instant with more drain voltage, or lower --ivth.",
    "invalid",
)
LEAKAGE_ABOVE_LEVEL = Flag(
    "leakage_above_level",
    "The drain current stays above the threshold current at every gate voltage.",
    "Look for a forward-biased junction or punch-through, or raise --ivth.",
    "invalid",
)
NOT_CONVERGED = Flag(
    "not_converged",
    "ngspice found no solution for the measuring copy of this transistor.",
    "Check the model card, and whether the bias is within its range.",
    "invalid",
)
UNSUPPORTED_DEVICE = Flag(
    "unsupported_device",
    "This kind of transistor has no W/L to scale the threshold current by.",
    "Sweep its gate and use vtkit extract with an absolute current.",
    "invalid",
)
COPY_DIFFERS = Flag(
    "copy_differs",
    "The measuring copy of this transistor reports another model Vt than the original does.",
    "Check this device with a gate sweep of its own, and report the deck as a bug.",
    "invalid",
    keeps_value=True,
)
LOW_VDS = Flag(
    "low_vds",
    "Vds is below kT/q, so the gate must make up for the drain and Vt comes out high.",
    "Compare with a fab's figure only at the fab's Vds.",
)
DRAIN_SOURCE_SWAPPED = Flag(
    "drain_source_swapped",
    "The netlist's drain acts as the source here, and all voltages refer to it.",
    "Nothing, unless the device was meant to be the other way round.",
    "note",
)
FLOATING_BODY = Flag(
    "floating_body",
    "Vt is for the body potential of this instant, which no measurement can hold still.",
    "Compare a measured, slow gate sweep with vt_settled.",
    "note",
)
RANDOM_DRAW = Flag(
    "random_draw",
    "The library's mismatch or process variation is on, so this is one random draw.",
    "For the nominal value, switch it off with --param.",
)
NOT_SETTLED = Flag(
    "not_settled",
    "The extractor circuit has no operating point within the supply at this temperature.",
    "Size it nearer this temperature with --sized-at, or raise --vdd.",
    "invalid",
)
OFF_TARGET = Flag(
    "off_target",
    "The extractor circuit is more than 4 mV from gch_id.",
    "Size it nearer this temperature with --sized-at, or use a longer device.",
)
