"""A SPICE deck as plain cards, with its includes read in and everything that can run removed.

ngspice never opens the user's files. It gets only the cards that have passed through here, so no
command can reach it by way of an included file.
"""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from vtkit_core import ReadError, Source, check_limit, warn
from vtkit_methods.simulation import scripts
from vtkit_methods.simulation.cards import keyword, owners
from vtkit_methods.simulation.parameters import Parameters, checked, without_definitions

# vtkit chooses what is saved, and some of these cards write files or reach the command interpreter.
_OUTPUT = (
    ".print", ".plot", ".probe", ".save", ".meas", ".four", ".width", ".title", ".csparam",
    ".graph", ".backanno", ".prot", ".unprot",
)  # fmt: skip
_LOST_CARD = re.compile(r"\.(opt|temp|param|model)|[mx]\S*(\s+\S+){5,}\s+[wl]\s*=", re.IGNORECASE)
_INVISIBLE = re.compile(r"[\x00-\x09\x0b-\x1f\x7f]")
_COMMENT = re.compile(r"""("[^"]*")|;.*|//.*|(?:^|(?<=[\s,]))\$.*""")
_PSPICE_COMMENT = re.compile(r"""("[^"]*")|;.*|//.*""")  # there, $ starts the name of a node
_WORD = re.compile(r""""([^"]*)"|'([^']*)'|(;.*|\$\s.*)|([^\s;]+)""")
_PROGRAM_MODEL = re.compile(r"\.model\s.*\b(d_process|d_cosim|rootfile)\b", re.IGNORECASE)


@dataclass(frozen=True)
class Card:
    """One logical line, without comments, and where it starts."""

    text: str
    path: Path
    line: int

    @property
    def keyword(self) -> str:
        return keyword(self.text)

    def error(self, cause: str, remedy: str) -> ReadError:
        return ReadError(f"line {self.line} {cause}", remedy, str(self.path))


@dataclass
class Deck:
    """The cards of a netlist or a library, and how they were found.

    files        All that were read.
    compat       ngspice's compatibility mode, such as "hsa".
    source_path  Further folders in which included files are looked for.
    commands     The lines of the `.control` blocks, which are never run.
    parameters   The `.param` cards that the user's own values became.
    """

    path: Path
    compat: str = ""
    cards: list[Card] = field(default_factory=list)
    files: dict[Path, list[Card]] = field(default_factory=dict)
    source_path: list[Path] = field(default_factory=list)
    commands: list[str] = field(default_factory=list)
    parameters: list[str] = field(default_factory=list)


def read_deck(path: Path, compat: str | None = None, parameters: Parameters | None = None) -> Deck:
    """A circuit, whose first line is its title."""
    deck = _empty_deck(path, compat)
    _add(deck, _cards(deck, path, titled=True), (), "")
    _set_parameters(deck, parameters or {})
    return deck


def read_library(
    path: Path,
    section: str | None = None,
    compat: str | None = None,
    parameters: Parameters | None = None,
) -> Deck:
    """A file of model cards, or one `.lib` section of it."""
    deck = _empty_deck(path, compat)
    cards = _cards(deck, path)
    _add(deck, cards, (), (section or "").lower())
    if not deck.cards and (names := _sections(cards)):
        raise ReadError(
            "holds only .lib sections", f"Choose one with --lib: {', '.join(names)}", str(path)
        )
    _set_parameters(deck, parameters or {})
    return deck


def _empty_deck(path: Path, compat: str | None) -> Deck:
    """With the dialect, unless one is given, and the folders of ngspice's first start-up file."""
    deck = Deck(path, (compat or "").lower())
    for rank, startup in enumerate(scripts.start_up_files(path.parent)):
        commands = [] if rank else _text(startup).splitlines()
        used = []
        if not deck.compat and (mode := scripts.dialect(commands)):
            deck.compat = mode
            used.append(f"ngbehavior={mode}")
        if folders := scripts.source_path(commands):
            deck.source_path += [path.parent / folder for folder in folders]
            used.append("sourcepath")
        taken = f" Only its {' and '.join(used)} is used." if used else ""
        warn(f"the start-up file {startup} is not run, because it can start programs.{taken}")
    return deck


def _set_parameters(deck: Deck, parameters: Parameters) -> None:
    """Put the user's values in the place of the deck's global ones."""
    texts = [card.text for card in deck.cards]
    if given := checked(parameters, texts):
        deck.parameters = [f".param {name}={{{value}}}" for name, value in given.items()]
        kept = (
            card if owner else replace(card, text=without_definitions(card.text, given))
            for owner, card in zip(owners(texts), deck.cards, strict=True)
        )
        added = (Card(text, Path("--param"), k) for k, text in enumerate(deck.parameters, 1))
        deck.cards = [*added, *(card for card in kept if card.text)]


def _text(path: Path) -> str:
    try:
        if not path.is_file():
            raise ReadError("there is no such file", "Check the name", str(path))
        check_limit("file_bytes", path.stat().st_size, f"the size of {path}")
        return Source(path, path.read_bytes()).text
    except OSError as error:
        raise ReadError(f"cannot be read ({error.strerror})", "Check it", str(path)) from None


def _cards(deck: Deck, path: Path, titled: bool = False) -> list[Card]:
    """The cards of one file, with continuation lines joined."""
    key = path.resolve()
    if key in deck.files and not titled:
        return deck.files[key]
    comment = _PSPICE_COMMENT if "ps" in deck.compat else _COMMENT
    joined: list[tuple[int, list[str]]] = []
    continued = False
    for number, line in _netlist_lines(deck, path, titled):
        if not _names_file(line):
            line = comment.sub(lambda match: match[1] or "", line).strip()
        piece = line.removesuffix("\\\\")
        if continued or line.startswith("+"):
            if joined:
                joined[-1][1].append(piece.removeprefix("+").strip())
        elif re.match(r"[A-Za-z.]", line):  # ngspice too takes any other line for a comment
            joined.append((number, [piece]))
        continued = piece != line
    deck.files[key] = [Card(" ".join(pieces), path, number) for number, pieces in joined]
    return deck.files[key]


def _netlist_lines(deck: Deck, path: Path, titled: bool) -> Iterator[tuple[int, str]]:
    """The lines that are neither title, comment nor command. Tells the user of the commands."""
    lines = [line.strip() for line in _INVISIBLE.sub(" ", _text(path)).split("\n")]
    if next(filter(None, lines), "").lower().startswith("*ng_script"):
        raise ReadError(
            "is an ngspice script, which is not run because it can start programs",
            "Give the netlist itself",
            str(path),
        )
    if titled and _LOST_CARD.match(lines[0]):
        warn(f"{path}: line 1 looks like a card, but SPICE takes it as the title. Add a title.")
    commands: dict[str, int] = {}
    inside = False
    for number, line in enumerate(lines, 1):
        start = line[:8].lower()
        if start.startswith((".control", ".exec")):
            inside = True
            commands.setdefault(f"the {start.split()[0]} block", number)
        elif start.startswith(".endc"):
            inside = False
        elif re.match(r"[^\w.+]#\s*[a-z]", start) and start[0] != "#":
            commands.setdefault("the *# command", number)
        elif inside and start.split()[:1] == [".end"]:
            inside = False
        elif inside:
            deck.commands.append(_COMMENT.sub(lambda match: match[1] or "", line).strip())
            deck.source_path += [path.parent / name for name in scripts.source_path([line])]
        elif line[:1] not in "*" and (number > 1 or not titled or _names_file(line)):
            yield number, line
    for what, number in commands.items():
        warn(
            f"{path}: {what} at line {number} is not run, because it can start programs. "
            "Any change that it makes to the circuit is left out."
        )


def _names_file(text: str) -> bool:
    return text[:4].lower() in (".inc", ".lib")


def _arguments(card: Card) -> list[str]:
    return [word for a, b, _, c in _WORD.findall(card.text)[1:] if (word := a or b or c)]


def _sections(cards: list[Card]) -> list[str]:
    if not any(card.keyword.startswith(".endl") for card in cards):
        return []
    named = [_arguments(card) for card in cards if card.keyword.startswith(".lib")]
    return [words[0].lower() for words in named if len(words) == 1]


def _add(deck: Deck, cards: list[Card], parents: tuple[Card, ...], section: str) -> None:
    """Add the cards of one section of a file; those outside all sections if it is empty."""
    sections = _sections(cards)
    if section and section not in sections:
        where = parents[-1] if parents else None
        cause = f"the library has no section {section!r}"
        remedy = f"It has: {', '.join(sections) or 'none'}"
        if where:
            raise where.error(f"names a library, but {cause}", remedy)
        raise ReadError(cause, remedy, str(deck.path))
    current = ""
    for card in cards:
        first = card.keyword
        words = _arguments(card) if _names_file(first) else []
        if first.startswith(".lib") and len(words) == 1 and sections:
            current = words[0].lower()
        elif first.startswith(".endl"):
            current = ""
        elif current != section or first == ".end" or first.startswith(_OUTPUT):
            continue
        elif _names_file(first):
            _include(deck, card, words, parents)
        else:
            deck.cards.append(_vetted(card))


def _include(deck: Deck, card: Card, words: list[str], parents: tuple[Card, ...]) -> None:
    if card in parents or len(parents) > 100:
        raise card.error("includes itself, directly or through other files", "Break the loop")
    check_limit("declared_count", 10 * len(deck.cards), "the size of the deck with its includes")
    section = words.pop().lower() if card.keyword.startswith(".lib") and len(words) > 1 else ""
    for name in dict.fromkeys((" ".join(words), "".join(words[:1]))):
        spelled = os.path.expanduser(os.path.expandvars(name))  # noqa: PTH111 - never raises
        for folder in (card.path.parent, deck.path.parent, Path(), *deck.source_path):
            for path in (folder / spelled, folder / spelled.replace("\\", "/")):
                if os.path.isfile(path):  # noqa: PTH113 - never raises
                    _add(deck, _cards(deck, path), (*parents, card), section)
                    return
    raise card.error(
        f"includes {' '.join(words)!r}, which is not there",
        "Correct the path; a relative one starts from the file that names it, or from a folder of "
        "`set sourcepath` in .spiceinit",
    )


def _vetted(card: Card) -> Card:
    # ngspice disables a card by writing * over its first character, and *# starts a command.
    if card.text[1:2] == "#" or "`" in card.text or _PROGRAM_MODEL.match(card.text):
        raise card.error(
            "could start a program or write a file (a backquote, # as the second character, "
            "d_process, d_cosim or rootfile), so the deck is not run",
            "Remove or rename that",
        )
    return card
