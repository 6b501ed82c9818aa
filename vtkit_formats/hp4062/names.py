"""What the name of a column or a bias says: "VGS" is the gate's voltage."""

import re

from vtkit_core.vocabulary.headings import recognise

TERMINALS = {"gate": "g", "drain": "d", "source": "s", "body": "b", "bulk": "b", "well": "b",
             "substrate": "b", "subs": "b", "sub": "b"}  # fmt: skip
_TITLE = re.compile(r"i_?ds?\W+v_?[gd]s?\b(?! ?=)", re.IGNORECASE)  # "ID-VG"
_CHANNEL = re.compile(r"[vi](?:[0-9]|f|m|force|meas)?(?:\s*[(\[].*)?|.*\b(?:volt|curr).*")


def quantity(name: str) -> str:
    """vtkit's name for a terminal's voltage or current, or ""."""
    known = recognise(name)
    if not known or known.quantity[0] not in "VI" or _TITLE.match(name):
        return ""
    return node_of(known.quantity) if known.quantity[0] == "V" else known.quantity[:2]


def node_of(voltage: str) -> str:
    """The node that a voltage sets: "Vb" for Vb, Vbs and Vsb."""
    return "V" + (voltage[1:].strip("s") or "s")[0]


def kind(name: str) -> str:
    """Whether a column holds a voltage ("V"), a current ("I") or something else ("")."""
    if found := quantity(name):
        return found[0]
    if re.fullmatch(r"[A-X][VI]", name):
        return name[1]
    if _CHANNEL.fullmatch(name.lower()):
        return "I" if "curr" in name.lower() or name[0] in "Ii" else "V"
    return ""


def channel_letter(written: str) -> str:
    """The letter that the 4142B puts in the readings of channel "2" or "b"; "" for neither."""
    if re.fullmatch(r"[1-8]", written):
        return "ABCDEFGH"[int(written) - 1]
    return written.upper() if re.fullmatch(r"[A-Xa-x]", written) else ""
