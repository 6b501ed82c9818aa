"""What words mean: the one place that every reader, the path reader and plugins ask.

The words are data, in the TOML files beside this one and in those that VTKIT_WORDS names.

    recognise("Id (uA)")            a heading that names a quantity
    kind_of("SMU2 Current")         a heading that says only voltage or current
    statements("VDS = 50 mV")       a line of a header; `facts_in` takes several
    mentions("n1_77K_IdVg")         the name of a file or a folder
    stamp_in("Date: 2025-03-04")    when a header says that it was measured
    bare_unit("T", [25, 85])        the unit to assume where none is given
    behaviour(numbers)              what a column does, where its heading says nothing

It also has vtkit's own names (`GLOSSARY`), and numbers with units (`parse_quantity`).
"""

from vtkit_core.schema import (
    CURRENTS,
    GLOSSARY,
    PROVENANCE,
    VOLTAGES,
    is_sweep,
    nodes,
    swept_terminal,
)
from vtkit_core.units import (
    ELEMENTARY_CHARGE,
    ROOM_TEMPERATURE,
    ZERO_CELSIUS,
    conversion,
    format_quantity,
    parse_quantity,
    thermal_voltage,
)
from vtkit_core.vocabulary.bare_units import bare_unit
from vtkit_core.vocabulary.header import Facts, facts_in
from vtkit_core.vocabulary.headings import Name, kind_of, names_things, recognise, split_unit
from vtkit_core.vocabulary.names import Mention, mentions
from vtkit_core.vocabulary.numbers import behaviour
from vtkit_core.vocabulary.statements import PLACES, Statement, key_of, stated, statements
from vtkit_core.vocabulary.terms import terminal_of, unit_of
from vtkit_core.vocabulary.times import calendars, stamp_in
from vtkit_core.vocabulary.tokens import plain
from vtkit_core.vocabulary.values import as_text, parse_polarity, parse_value, parse_values
from vtkit_core.vocabulary.words import meaning, spellings

__all__ = [
    "CURRENTS",
    "ELEMENTARY_CHARGE",
    "GLOSSARY",
    "PLACES",
    "PROVENANCE",
    "ROOM_TEMPERATURE",
    "VOLTAGES",
    "ZERO_CELSIUS",
    "Facts",
    "Mention",
    "Name",
    "Statement",
    "as_text",
    "bare_unit",
    "behaviour",
    "calendars",
    "conversion",
    "facts_in",
    "format_quantity",
    "is_sweep",
    "key_of",
    "kind_of",
    "meaning",
    "mentions",
    "names_things",
    "nodes",
    "parse_polarity",
    "parse_quantity",
    "parse_value",
    "parse_values",
    "plain",
    "recognise",
    "spellings",
    "split_unit",
    "stamp_in",
    "stated",
    "statements",
    "swept_terminal",
    "terminal_of",
    "thermal_voltage",
    "unit_of",
]
