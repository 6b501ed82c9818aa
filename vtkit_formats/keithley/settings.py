"""The Settings sheet: a block for each run, with a column for each terminal."""

import re
from dataclasses import dataclass, field

from vtkit_formats.text.numbers import number
from vtkit_formats.text.sources import Terminal, fixed, ladder, span

# Later versions renamed some rows.
_SYNONYMS = {
    "operation mode": "forcing function",
    "start/bias": "start/level",
    "dual sweep mode": "dual sweep",
}


@dataclass
class Run:
    """One block. `name` is its banner, which KTEI 7 does not write."""

    name: str = ""
    entries: dict[str, list[str]] = field(default_factory=dict)
    formulas: list[str] = field(default_factory=list)
    lines: list[str] = field(default_factory=list)

    def cell(self, key: str, position: int) -> str:
        text = "".join(self.entries.get(key, [])[position : position + 1])
        return "" if text.upper() == "N/A" else text

    def label_of(self, name: str) -> str:
        """The terminal whose forced quantity has this name."""
        names = self.entries.get("name", [])
        return self.cell("device terminal", names.index(name)) if name in names else ""


def is_rule(row: list[str]) -> bool:
    """Whether a row is one of those above and below a banner."""
    return len(row) == 1 and bool(re.fullmatch("'?={5,}", row[0]))


def parse_runs(rows: list[list[str]]) -> list[Run]:
    """The blocks that describe terminals."""
    runs = [Run()]
    rows = [row for row in rows if row]
    for index, row in enumerate(rows):
        key = _SYNONYMS.get(row[0].lower(), row[0].lower())
        if is_rule(row):
            continue
        around = rows[max(index - 1, 0) : index + 2 : 2]
        if len(row) == 1 and index and len(around) == 2 and all(map(is_rule, around)):
            runs.append(Run(row[0]))
        elif key == "test name" and key in runs[-1].entries:
            runs.append(Run())
        run = runs[-1]
        if "formulas" in run.entries and (formula := re.match(r"(\w+) *=", row[0])):
            run.formulas.append(formula[1].upper())
        run.entries.setdefault(key, row[1:])
        run.lines.append("\t".join(row))
    return [run for run in runs if "device terminal" in run.entries]


def terminals_of(run: Run) -> list[Terminal]:
    """What each terminal's source did."""
    labels = run.entries["device terminal"]
    return [_terminal(run, position, label) for position, label in enumerate(labels) if label]


def _terminal(run: Run, position: int, label: str) -> Terminal:
    function = run.cell("forcing function", position).lower()
    start, stop, step, points, compliance = (
        number(run.cell(key, position))
        for key in ("start/level", "stop", "step", "number of points", "compliance")
    )
    # The Name row holds the forced quantity: DrainV, or DrainI for a current source.
    name = run.cell("name", position) or f"{label}V"
    if function.startswith("current"):
        return Terminal(f"{label}V", name)
    terminal = Terminal(name, f"{name[:-1] if name[-1] in 'Vv' else label}I")
    if function.startswith(("common", "ground")):
        terminal.levels = fixed(0.0)
    elif function.startswith("voltage"):
        terminal.compliance = compliance
        is_linear = not re.search("list|log|segment", function)
        if "bias" in function:
            terminal.levels = fixed(start)
        elif "step" in function:
            terminal.role = "stepped"
            terminal.levels = span(start, stop, step) if is_linear else None
            if is_linear and terminal.levels is None:
                terminal.levels = ladder(start, step, points)
        elif "sweep" in function:
            terminal.role = "swept"
            levels = span(start, stop, step) if is_linear else None
            is_dual = run.cell("dual sweep", position).lower() == "enabled"
            if levels is not None:
                terminal.levels = levels.and_back() if is_dual else levels
    return terminal
