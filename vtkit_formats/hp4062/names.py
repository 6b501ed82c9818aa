"""What the name of a column or a bias says: "VGS" is the gate's voltage."""

import re

from vtkit_core.vocabulary import kind_of, mentions, recognise, spellings

# The spellings that a tester can print, the longest first, with their terminal's letter.
TERMINALS = {
    word: letter
    for letter, words in spellings("terminal").items()
    for word in sorted(words, key=len, reverse=True)
    if word.isascii() and word.isalpha() and len(word) > 2
}


def quantity(name: str) -> str:
    """vtkit's name for a terminal's voltage or current, or ""."""
    known = recognise(name)
    is_title = any(one.quantity == "sweep" and not one.start for one in mentions(name))  # ID-VG
    if not known or known.quantity[0] not in "VI" or (is_title and not known.conditions):
        return ""
    return node_of(known.quantity) if known.quantity[0] == "V" else known.quantity[:2]


def node_of(voltage: str) -> str:
    """The node that a voltage sets: "Vb" for Vb, Vbs and Vsb."""
    return "V" + (voltage[1:].strip("s") or "s")[0]


def kind(name: str) -> str:
    """Whether a column holds a voltage ("V"), a current ("I") or something else ("")."""
    if found := quantity(name):
        return found[0]
    if re.fullmatch(r"[A-X][VI]|[VI][FM]", name):  # a channel's letter; forced or measured
        return name[name[1] in "VI"]
    return "" if recognise(name) else {"V": "V", "A": "I", "": ""}[kind_of(name)]


def channel_letter(written: str) -> str:
    """The letter that the 4142B puts in the readings of channel "2" or "b"; "" for neither."""
    if re.fullmatch(r"[1-8]", written):
        return "ABCDEFGH"[int(written) - 1]
    return written.upper() if re.fullmatch(r"[A-Xa-x]", written) else ""
