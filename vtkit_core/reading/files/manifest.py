"""--manifest: a table of paths and the values that belong to each."""

import csv
import io
import re
from collections.abc import Iterator
from pathlib import Path

from vtkit_core.errors import UsageError
from vtkit_core.paths import reachable
from vtkit_core.source import Source
from vtkit_core.vocabulary.values import Value, is_quantity, parse_value, value_name


def is_manifest(source: Source) -> bool:
    """Whether a file lists other files, and so is no measurement itself."""
    names = re.split(r"[,;\t]", source.head.lstrip().partition("\n")[0].lower())
    names = [name.strip(' "') for name in names]
    return "path" in names and not any(re.match(r"i_?ds?\b", name) for name in names)


def read_manifest(path: Path) -> Iterator[tuple[Path, dict[str, Value]]]:
    """Each listed path, which may be a glob, with its values. An empty cell gives no value."""
    try:
        text = Source(path, reachable(path).read_bytes()).text
    except OSError as error:
        raise UsageError(f"{path}: {error.strerror}. Name the manifest's CSV file.") from None
    heading = next((line for line in text.split("\n") if "path" in line.lower()), "")
    delimiter = max(",;\t", key=heading.count)
    rows = _rows(path, text, delimiter)
    written = next((cells for _, cells in rows if "path" in map(str.lower, cells)), None)
    if written is None:
        raise UsageError(f"{path} has no column named path. Add one, with a file in each row.")
    place = [name.lower() for name in written].index("path")
    names = {index: _name(name) for index, name in enumerate(written) if name and index != place}
    for line, cells in rows:
        if any(cells[len(written) :]) or not any(cells[place : place + 1]):
            raise UsageError(f"{path}, line {line}: the cells do not fit the columns. Correct it.")
        values = {}
        for index, (name, unit) in names.items():
            if cell := "".join(cells[index : index + 1]):
                if delimiter != "," and is_quantity(name):
                    cell = cell.replace(",", ".")
                try:
                    values[name] = parse_value(name, cell, unit)
                except UsageError as error:
                    raise UsageError(f"{path}, line {line}, {written[index]}: {error}") from None
        yield path.parent / cells[place].replace("\\", "/"), values


def _rows(path: Path, text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            if any(cells) and not cells[0].startswith("#"):
                yield reader.line_num, cells
    except csv.Error as error:
        raise UsageError(f"{path} is no CSV table ({error}). Save it as CSV.") from None


def _name(written: str) -> tuple[str, str]:
    """A list of files often holds earlier results, which must not pass for vtkit's own."""
    try:
        return value_name(written)
    except UsageError:
        return value_name(f"manifest_{written}")
