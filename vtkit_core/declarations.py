"""Checks of what a plugin declares, so that a slip does not change results in silence."""

import difflib
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from vtkit_core.methods import Check, Method, Option, Output

NEEDS = ("Vd", "T", "geometry")
_OTHER_NAMES = {"w": "geometry", "l": "geometry", "m": "geometry", "size": "geometry"}
_OTHER_NAMES |= {"vds": "Vd", "temperature": "T", "triode": "linear", "ohmic": "linear"}
_CHOICES = {
    "sweep": ("gate", "source"),
    "region": ("linear", "saturation", "any"),
    "pools": ("Vd", "Vg"),
    "calibration": ("reference", "level"),
}
_OPTIONAL = ("pools", "calibration")
_FUNCTIONS = ("run", "detect", "read", "write")


def checked(item: Any) -> tuple[Any, list[str]]:
    """The declaration as it must have been meant, or None if that is unclear; and its faults."""
    faults = [
        f"{name} is no function"
        for name in _FUNCTIONS
        if hasattr(item, name) and not callable(getattr(item, name))
    ]
    if not isinstance(item.name, str) or not item.name.strip():
        faults.append("it has no name")
    for name, kind in (("options", Option), ("outputs", Output)):
        listed = getattr(item, name, ()) if isinstance(item, Method | Check) else ()
        if not isinstance(listed, tuple | list) or not all(isinstance(o, kind) for o in listed):
            faults.append(f"{name} must be a tuple of {kind.__name__}")
    if faults or not isinstance(item, Method | Check):
        return (None if faults else item), faults
    changes: dict[str, Any] = {}
    for name, choices in _CHOICES.items():
        value = getattr(item, name, choices[0])
        if value not in choices and not (value is None and name in _OPTIONAL):
            changes[name] = _meant(value, choices)
            faults.append(_fault(name, value, changes[name], choices))
    if None in changes.values():
        return None, faults
    if isinstance(item, Method) and not callable(item.needs):
        listed = (item.needs,) if isinstance(item.needs, str) else tuple(item.needs)
        faults += [_fault("needs", n, _meant(n, NEEDS), NEEDS) for n in listed if n not in NEEDS]
        changes |= {"needs": needed(listed)} if needed(listed) != tuple(item.needs) else {}
    return (replace(item, **changes) if changes else item), faults


def needed(needs: str | Iterable[str]) -> tuple[str, ...]:
    """Those of `NEEDS` that these names stand for."""
    meant = (_meant(name, NEEDS) for name in ([needs] if isinstance(needs, str) else needs))
    return tuple(dict.fromkeys(filter(None, meant)))


def _meant(value: object, choices: tuple[str, ...]) -> str | None:
    word = str(value).lower()
    word = _OTHER_NAMES.get(word, word).lower()
    by_word = {choice.lower(): choice for choice in choices}
    begun = [known for known in by_word if known == word or (word[2:] and known.startswith(word))]
    found = begun or difflib.get_close_matches(word, by_word, n=1, cutoff=0.8)
    return by_word[found[0]] if found else None


def _fault(name: str, value: object, meant: str | None, choices: tuple[str, ...]) -> str:
    taken = f", and is taken as {meant!r}" if meant else ""
    return f"{name} {value!r} is none of {', '.join(map(repr, choices))}{taken}"
