"""What holds for a table: the statements above it, less those made about another device."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from vtkit_core.vocabulary import stated
from vtkit_formats.hp4062.names import node_of
from vtkit_formats.hp4062.statements import LABELS, UNITS, Statement

Facts = dict[str, float | str]

# The chuck and the irradiation do not change with the device under the probes.
_LASTING = ("T", "dose", "stress_time")
_OF_A_STRUCTURE = ("W", "L", "m", "polarity")
_UNDECIDED = "?"


@dataclass
class Context:
    """`units` are the layout's, for numbers that the log prints bare."""

    units: Mapping[str, str]
    warnings: list[str]
    facts: Facts = field(default_factory=dict)
    _owners: dict[str, str] = field(default_factory=dict)  # the label that each fact came under
    _owner: str = ""
    _is_named: bool = False
    _fresh: set[str] = field(default_factory=set)  # stated since the last table
    _structures: dict[object, Facts] = field(default_factory=dict)

    def state(self, found: Iterable[Statement]) -> None:
        """Take in the statements of one line."""
        found = list(found)
        # A title names the device only in a log that has no better name for it.
        self._is_named |= any(key == "device" for key, _ in found)
        titles = [("device", text) for key, text in found if key == "title" and not self._is_named]
        found = [statement for statement in found if statement[0] != "title"] + titles
        labels = [(key, text) for key, text in found if key in LABELS]
        for key, text in sorted(labels, key=lambda label: LABELS.index(label[0])):
            self._label(key, text)
        for key, text in found:
            if key not in LABELS:
                # Two levels on one line head two columns; neither holds for the whole table.
                agreed = all(other == text for same, other in found if same == key)
                self._fact(key, text if agreed else "")

    def settle(self) -> Facts:
        """The facts for a table that starts here."""
        innermost = next((key for key in reversed(LABELS) if key in self.facts), "")
        self._owners = {k: innermost if o == _UNDECIDED else o for k, o in self._owners.items()}
        self._owner, self._fresh = _UNDECIDED, set()
        if "device" not in self.facts:
            return dict(self.facts)
        # A test structure has the same size at every site.
        known = self._structures.setdefault((self.facts.get("module"), self.facts["device"]), {})
        known.update({key: self.facts[key] for key in _OF_A_STRUCTURE if key in self.facts})
        return known | self.facts

    def _label(self, key: str, text: str) -> None:
        changed = self.facts.get(key) != text
        if changed and key in self.facts:
            self._drop([fact for fact, owner in self._owners.items() if owner == key])
        if changed or self._owner != _UNDECIDED:  # a page header changes nothing
            self._owner = key
        self.facts[key] = text

    def _fact(self, key: str, text: str) -> None:
        name, dot, part = key.partition(".")
        if dot and not name:
            name = str(self.facts.get("swept", ""))
        if UNITS.get(name) == "V" or not name:
            # A level or a sweep replaces whatever was said of that terminal before this header.
            stem = _terminal(name)
            stale = [k for k in self.facts if k not in self._fresh and k not in LABELS]
            self._drop([k for k in stale if _terminal(k.partition(".")[0]) == stem])
        key = f"{name}{dot}{part}"
        value = self._value(key, text) if text else None
        if value is None:
            self._drop([key])
            return
        self.facts[key], self._owners[key] = value, "" if key in _LASTING else self._owner
        self._fresh.add(key)

    def _drop(self, keys: list[str]) -> None:
        for key in keys:
            self.facts.pop(key, None)
            self._owners.pop(key, None)

    def _value(self, key: str, text: str) -> float | str | None:
        name, _, part = key.partition(".")
        if name and name not in UNITS:
            return text
        name = "m" if part in ("points", "steps") else name or "Vg"
        text += self.units.get(name, "") * bool(re.search(r"[0-9.]$", text))
        found = stated(name, text, on_chuck=True)
        if found.problem:
            self.warnings.append(f"the log's {key.strip('.')} is not used: {found.problem}")
        elif found.assumed:
            self.warnings.append(
                f"the log gives {name} without a unit, taken as {found.unit}; a --layout can state "
                "the unit"
            )
        return found.value


def _terminal(key: str) -> str:
    return node_of(key) if UNITS.get(key) == "V" else key


def node_voltage(key: str, facts: Facts) -> tuple[str, int, float]:
    """The node that a stated voltage sets, and the sign and offset that give its voltage."""
    if len(key) == 2:
        return key, 1, 0.0
    return node_of(key), -1 if key[1] == "s" else 1, float(facts.get("Vs", 0.0))


def record_values(facts: Facts) -> tuple[Facts, str]:
    """The `values` and the `part` of a record."""
    values = {key: value for key, value in facts.items() if "." not in key and key != "swept"}
    for key in [key for key in values if UNITS.get(key) == "V"]:
        node, sign, offset = node_voltage(key, facts)
        values[node] = round(sign * float(values.pop(key)) + offset, 12)
    for key in ("x", "y"):
        if re.fullmatch(r"[-+]?[0-9]+", str(values.get(key))):
            values[key] = float(values[key])
    # The same structure at another site is another transistor.
    name = "/".join(f"{key * (key in 'xy')}{facts[key]}" for key in LABELS if key in facts)
    if "device" in facts and name != facts["device"]:
        values["structure"] = facts["device"]
    if "device" in facts or {"lot", "wafer"} < facts.keys() & set(LABELS):
        return values | {"device": name}, ""
    return values, name
