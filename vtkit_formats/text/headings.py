"""What the rows above a table show about its columns: their units."""

import re
from collections.abc import Sequence

from vtkit_core.vocabulary import kind_of, meaning, plain
from vtkit_formats.text.numbers import unit_scale

_NO_UNIT = re.compile(r"|-+|1|#|n/?a|none|a\.?u\.?|units?:?|index", re.IGNORECASE)
_STATED_UNIT = re.compile(
    r"\b(\w+)\W+(?:(?:are|is|given|values|units?)\W+)*(?:in\W+|(?!(?-i:NA)))"
    r"(\w ?[AV]|(?:\w|femto|pico|nano|micro|milli)[- ]?(?:amp(?:ere)?|volt)s?)\b",
    re.IGNORECASE,
)


def base_unit(written: str) -> str:
    """The SI unit of "mA" or of "uA/um": "A". Empty if it is no unit."""
    scale = unit_scale(written.partition("/")[0])
    return scale[0] if scale else ""


def units_in(row: Sequence[str], names: Sequence[str] = ()) -> list[str] | None:
    """The units, if this is a row of units and not of names. `names` may be the row above."""
    cells = [re.sub(r"^[Uu]nits?: +", "", plain(cell)) for cell in row]
    cells = [c[1:-1].strip() if c[:1] + c[-1:] in ("()", "[]") else c for c in cells]
    cells = cells[len(cells) == len(names) + 1 and cells[0].lower().startswith("unit") :]
    units = [
        "" if _is_no_unit(cell, name) else cell
        for cell, name in zip(cells, [*names, *[""] * len(cells)], strict=False)
    ]
    known = [base_unit(unit) for unit in units if unit]
    fits = [base_unit(u) == kind_of(n) for u, n in zip(units, names, strict=False) if kind_of(n)]
    is_mostly_units = sum(map(bool, known)) > len(known) / 2 and {"V", "A"} & set(known)
    # Beside one unit that fits its name, an odd one is for the core to convert or to refuse.
    fits_names = any(fits) and not any(kind_of(u) for u in units if u and not base_unit(u))
    return units if is_mostly_units or fits_names else None


def _is_no_unit(cell: str, name: str) -> bool:
    """Whether a cell only fills its place. Under a current, "NA" is nanoamperes."""
    is_current = cell == "nA" or base_unit(cell) == kind_of(name) == "A"
    return bool(_NO_UNIT.fullmatch(cell)) and not is_current


def under_their_names(units: list[str], names: list[str]) -> list[str]:
    """Line up a row of units whose empty cells were lost between spaces."""
    if len(units) >= len(names):
        return units
    placed: list[str] = []
    for count, unit in enumerate(units):
        kind = base_unit(unit) if base_unit(unit) in ("V", "A") else ""
        last = len(names) - len(units) + count
        free = range(len(placed), last + 1)
        position = next((i for i in free if kind and kind_of(names[i]) == kind), last)
        placed += [""] * (position - len(placed)) + [unit]
    return placed


def stated_units(names: list[str], lines: list[str]) -> list[str]:
    """The units that prose gives to columns: "All currents in uA", "Id: mA"."""
    stated = {
        meaning("kind", match[1]) or match[1].lower(): match[2]
        for line in lines
        for match in _STATED_UNIT.finditer(" ".join(plain(line).split())[:500])
        if base_unit(match[2])
    }
    for line in (line for line in lines if re.match(r"\W*units\b", line, re.IGNORECASE)):
        listed = [word for word in re.findall(r"\w+", line) if base_unit(word) in ("V", "A")]
        if len(set(map(base_unit, listed))) == len(set(listed)):
            stated |= {base_unit(unit): unit for unit in listed if unit != "NA"}
    units = []
    for name in names:
        keys = (name.lower(), kind_of(name), "unit", "units")
        found = (stated[key] for key in keys if key in stated and not re.search(r"[(\[/]", name))
        units.append(next((unit for unit in found if base_unit(unit) == kind_of(name)), ""))
    return units
