"""Which transistor of a pair is the stressed one, from the words that people use for them."""

import re
from collections.abc import Collection, Sequence
from typing import Any

from vtkit_core import UsageError, warn

STRESSED, REFERENCE, CALIBRATION = "stressed", "reference", "calibration"
_MEANINGS = {
    **dict.fromkeys(("stressed", "stress", "str", "aged", "degraded"), STRESSED),
    **dict.fromkeys(("reference", "ref", "unstressed", "fresh", "control", "twin"), REFERENCE),
    **dict.fromkeys(("short", "shorted", "open", "zero", "offset", "gnd"), CALIBRATION),
    **dict.fromkeys(("cal", "calib", "calibration"), CALIBRATION),
}
_PAPER = {"p1": STRESSED, "p2": REFERENCE, "m1": STRESSED, "m2": REFERENCE}
_FIXED = ("source", "polarity", "T", "stress_time", "dose", "repeat")


def words(text: str) -> list[str]:
    """ "adcRef_2" as ["adc", "ref", "2"]."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z]{3})(?=[A-Z][a-z]{2})", " ", text)
    return re.findall(r"v?dac|v?adc|[^\W\d_]+|\d+", spaced.lower())


def role_in(text: Any) -> tuple[str, str]:
    """The role that a name such as "d07_ref" holds, if any, and the rest of the name."""
    parts = words(text) if isinstance(text, str) else []
    roles = {_MEANINGS[word] for word in parts if word in _MEANINGS}
    role = next((role for role in (CALIBRATION, REFERENCE, STRESSED) if role in roles), "")
    return role, "_".join(word for word in parts if word not in _MEANINGS)


def assign_roles(labels: Sequence[dict[str, Any]], references: Collection[str] = ()) -> None:
    """Give each sweep's labels a `role`, if any is a reference, and a `pair` where names differ.

    `references` are the user's names for the reference: a file, or a value of any label.
    """
    names = dict.fromkeys(name for each in labels for name in each if name not in _FIXED)
    for wanted in references:
        if not any(wanted in map(str, each.values()) for each in labels):
            devices = ", ".join(dict.fromkeys(str(each["device"]) for each in labels[:40]))
            raise UsageError(
                f"--reference {wanted}: no file or label is so named. Found: {devices}."
            )
    for name in sorted([*names, "source"], key=lambda name: (name != "role", name == "source")):
        values = {each[name] for each in labels if name in each}
        if roles := _roles_of(name, values, references):
            for each in labels:
                _settle(each, name, roles.get(each.get(name), STRESSED), len(values))
            return
    unknown = {each.pop("role", STRESSED) for each in labels}
    unknown = {value for value in unknown if role_in(value)[0] != STRESSED}
    if len(unknown) > 1:
        raise UsageError(
            f"the roles {', '.join(sorted(map(str, unknown)))} do not say which transistor is the "
            "reference. Name it with --reference."
        )


def _roles_of(name: str, values: set[Any], references: Collection[str]) -> dict[Any, str]:
    """The role of each value of a label, or nothing if the label tells no reference."""
    if references:
        return {value: REFERENCE for value in values if str(value) in references}
    if name == "source":
        return {}
    roles = {value: REFERENCE for value in values if role_in(value)[0] == REFERENCE}
    if roles:
        return roles
    paper = {value: _PAPER.get("".join(words(str(value))[-2:]), "") for value in values}
    if sorted(paper.values()) == [REFERENCE, STRESSED]:
        first, second = sorted(values)
        warn(f"{first} is taken as stressed and {second} as its reference; see --reference.")
        return paper
    return {}


def _settle(labels: dict[str, Any], name: str, role: str, count: int) -> None:
    """Leave the two of a pair alike in all but `role` and `device`. `name` has `count` values."""
    if name not in ("source", "role") and name in labels:
        value = str(labels[name])
        rest = role_in(value)[1].replace("dut", "").strip("_")
        if name == "device":
            labels.setdefault("pair", rest)
        elif labels.pop(name) and count > 2:
            labels.setdefault("pair", f"{labels['device']}:{rest}")
            labels["device"] = f"{labels['device']}:{value}"
    labels["role"] = role
