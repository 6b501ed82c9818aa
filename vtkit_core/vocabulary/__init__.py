"""What words mean: the one place that every reader, the path reader and plugins ask.

The words are data, in the TOML files beside this one and in those that VTKIT_WORDS names.

    recognise("Id (uA)")            a heading that names a quantity
    kind_of("SMU2 Current")         a heading that says only voltage or current
    statements("VDS = 50 mV")       a line of a header; `facts_in` takes several
    mentions("n1_77K_IdVg")         the name of a file or a folder
    stamp_in("Date: 2025-03-04")    when a header says that it was measured
    bare_unit("T", [25, 85])        the unit to assume where none is given
    behaviour(numbers)              what a column does, where its heading says nothing
"""

from vtkit_core.vocabulary.bare_units import bare_unit
from vtkit_core.vocabulary.header import Facts, facts_in
from vtkit_core.vocabulary.headings import Name, kind_of, names_things, recognise, split_unit
from vtkit_core.vocabulary.names import Mention, mentions
from vtkit_core.vocabulary.numbers import behaviour
from vtkit_core.vocabulary.statements import PLACES, Statement, key_of, stated, statements
from vtkit_core.vocabulary.terms import terminal_of, unit_of
from vtkit_core.vocabulary.times import stamp_in
from vtkit_core.vocabulary.tokens import plain
from vtkit_core.vocabulary.values import parse_polarity, parse_value
from vtkit_core.vocabulary.words import meaning, spellings

__all__ = [
    "PLACES",
    "Facts",
    "Mention",
    "Name",
    "Statement",
    "bare_unit",
    "behaviour",
    "facts_in",
    "key_of",
    "kind_of",
    "meaning",
    "mentions",
    "names_things",
    "parse_polarity",
    "parse_value",
    "plain",
    "recognise",
    "spellings",
    "split_unit",
    "stamp_in",
    "stated",
    "statements",
    "terminal_of",
    "unit_of",
]
