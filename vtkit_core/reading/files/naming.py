"""Conditions from the names of files and folders, and one device across those conditions."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from vtkit_core.reading.files.finding import Entry
from vtkit_core.vocabulary.names import Mention, mentions
from vtkit_core.vocabulary.terms import same_terminal
from vtkit_core.vocabulary.tokens import find_known, plain, words_in
from vtkit_core.vocabulary.values import Value
from vtkit_core.vocabulary.words import group

EXPOSURES = ("dose", "stress_time")

_DEPTH = 5  # parts of a path, from its end, that may speak of the measurement
# These tell transistors apart, and so stay in their names.
_OF_THE_DEVICE = ("W", "L", "m", "polarity")
_JOINERS = " _-~.,;@"
# A date with its time, and the count that EasyEXPERT puts before them.
_STAMP = re.compile(
    r"(?<!\d)(?:\d{1,4}+[-_.]\d\d?+[-_.]\d{2,4}+|20\d{6}+)"
    r"(?:[-_ T]\d\d?+[-_.:h]?+\d\d(?:[-_.:m]?+\d\d)?+(?: ?+[AP]M)?+)?+(?!\d)|(?<=\[)\(\d++\)"
)

Identity = tuple[str, ...]


@dataclass
class Named:
    """A file that was read, and whether it holds what its name says, and a drain bias."""

    entry: Entry
    bears_out_name: bool
    has_drain_bias: bool


def take_conditions(entries: Sequence[Entry]) -> None:
    """Fill in `named` and `sweep` of each entry. The part nearest to the file wins."""
    found = [[mentions(part) for part in _parts(entry)] for entry in entries]
    borne_out = _borne_out(entries, found)
    for entry, parts in zip(entries, found, strict=True):
        for part in filter(None, parts):
            believed = [one for one in part if one.certain or one.quantity in borne_out]
            values: dict[str, set[Value]] = defaultdict(set)
            for one in believed:
                if one.value != "region":
                    values[one.quantity].add(one.value)
            # "85K_295K" names a range, and so says nothing of one file.
            single = {name: own.pop() for name, own in values.items() if len(own) == 1}
            entry.sweep = str(single.pop("sweep", entry.sweep))
            for name, value in single.items():
                entry.named = {k: v for k, v in entry.named.items() if k not in same_terminal(name)}
                entry.named[name] = value


def join_devices(files: Sequence[Named]) -> dict[int, dict[str, Value]]:
    """Give one name to files whose paths differ only in conditions or in the kind of sweep.

    If no two do, all keep their names. Gives, by position, labels for the files of a dose or
    stress series whose path names no amount: that of 0, or the `treatment` that it names instead.
    """
    twins = Counter((one.entry.folder, one.entry.stem) for one in files)
    identities = [_identity(f, twins[f.entry.folder, f.entry.stem]) for f in files]
    is_anything_named = any(one.entry.named for one in files)
    for shorten in is_anything_named * (_without_counts, _without_stamps, _without_states):
        identities = shorten(files, identities)
    if len(set(identities)) == len(identities):
        return {}
    names = _shortest_tails(set(identities))
    exposures: dict[Identity, set[str]] = defaultdict(set)
    for one, identity in zip(files, identities, strict=True):
        one.entry.device = names[identity]
        exposures[identity] |= one.entry.named.keys() & set(EXPOSURES)
    labels: dict[int, dict[str, Value]] = {}
    for index, (one, identity) in enumerate(zip(files, identities, strict=True)):
        if exposures[identity] and one.entry.named.keys().isdisjoint(EXPOSURES):
            lost = set(words_in("/".join(_parts(one.entry)))) - set(words_in("/".join(identity)))
            treatment = "_".join(sorted(lost & group("treatment")))
            zeros: dict[str, Value] = dict.fromkeys(sorted(exposures[identity]), 0.0)
            labels[index] = {"treatment": treatment} if treatment else zeros
    return labels


def _parts(entry: Entry) -> list[str]:
    """The folders as the user wrote them, and the file's name without its ending."""
    is_ending = entry.suffix[1:2].isalpha() and len(entry.suffix) < 6
    return [*entry.path.parts[-_DEPTH:-1], entry.stem + entry.suffix * (not is_ending)]


def _borne_out(entries: Sequence[Entry], found: list[list[tuple[Mention, ...]]]) -> set[str]:
    """The quantities of which even a doubtful mention counts in this batch."""
    every = {one for parts in found for part in parts for one in part}
    times = {one.value for one in every if one.quantity == "stress_time"}
    folders = {part for entry in entries for part in entry.path.parts[-_DEPTH:-1]}
    is_stress = any(any(find_known(folder, group("stress"))) for folder in folders)
    has_temperature = any(one.quantity == "T" and one.certain for one in every)
    evidence = {"T": has_temperature, "stress_time": is_stress or len(times) > 2}
    return {quantity for quantity, is_there in evidence.items() if is_there}


def _identity(one: Named, twins: int) -> Identity:
    """The path without the conditions that it names."""
    entry, parts = one.entry, _parts(one.entry)
    if one.bears_out_name:
        parts = list(map(plain, parts))
        if entry.named or any(map(mentions, parts)):
            parts = [_without(part, _spans(part, one)) for part in parts]
    if twins > 1 and parts[-1]:
        parts[-1] += entry.suffix
    return tuple(filter(None, (*entry.folder[: len(entry.folder) + 1 - len(parts)], *parts)))


def _spans(part: str, one: Named) -> Iterator[tuple[int, int]]:
    named = one.entry.named
    for said in mentions(part):
        values = {other.value for other in mentions(part) if other.quantity == said.quantity}
        is_condition = values == {named.get(said.quantity)}
        is_sweep = said.quantity == "sweep" and (said.value != "region" or one.has_drain_bias)
        if is_sweep or (is_condition and said.quantity not in _OF_THE_DEVICE):
            yield said.start, said.end
    if not named.keys().isdisjoint(EXPOSURES):
        yield from (found[1:] for found in find_known(part, group("stress", "later", "fresh")))


def _without(text: str, spans: Iterable[tuple[int, int]]) -> str:
    """The text without these spans, nor the joiners before them."""
    rest, done = "", 0
    for start, end in sorted(spans):
        rest, done = (rest + text[done:start]).rstrip(_JOINERS), max(done, end)
    if not done:
        return text
    return (rest + text[done:]).replace("()", "").replace("[]", "").strip(_JOINERS)


def _conditions(one: Named) -> tuple[object, ...]:
    return (one.entry.sweep, *sorted(one.entry.named.items()))


def _in_series(files: Sequence[Named], identities: list[Identity]) -> set[Identity]:
    """The devices that have been measured under more than one condition."""
    pairs = {(i, _conditions(one)[1:]) for one, i in zip(files, identities, strict=True)}
    return {identity for identity, n in Counter(i for i, _ in pairs).items() if n > 1}


def _without_counts(files: Sequence[Named], identities: list[Identity]) -> list[Identity]:
    """In a series with a folder for each device, "IdVg_2" beside "IdVg" is a repeat."""
    series = _in_series(files, identities)
    plain_in = {(o.entry.folder, i) for o, i in zip(files, identities, strict=True)}
    return [
        identity[:-1]
        if identity[-1].isdigit()
        and identity[-1] != one.entry.stem
        and identity[:-1] in series
        and (one.entry.folder, identity[:-1]) in plain_in
        else identity
        for one, identity in zip(files, identities, strict=True)
    ]


def _without_stamps(files: Sequence[Named], identities: list[Identity]) -> list[Identity]:
    """Files of one device may differ in a time stamp too, if their conditions tell them apart."""
    shorter = [
        (*i[:-1], _without(i[-1], [found.span() for found in _STAMP.finditer(i[-1])]))
        if one.entry.named and one.bears_out_name
        else i
        for one, i in zip(files, identities, strict=True)
    ]
    shorter = [tuple(filter(None, identity)) for identity in shorter]
    counts = Counter((i, _conditions(one)) for one, i in zip(files, shorter, strict=True))
    usable = _in_series(files, shorter) - {i for (i, _), count in counts.items() if count > 1}
    return [new if new in usable else old for old, new in zip(identities, shorter, strict=True)]


def _without_states(files: Sequence[Named], identities: list[Identity]) -> list[Identity]:
    """ "n1_fresh" and "n1_annealed" are the device of "n1_100s", before and after."""
    exposed = {
        identity
        for one, identity in zip(files, identities, strict=True)
        if not one.entry.named.keys().isdisjoint(EXPOSURES)
    }

    def shorter(identity: Identity) -> Identity:
        words = group("fresh", "treatment", "stress", "later")
        if not any(find_known("/".join(identity[-_DEPTH:]), group("fresh", "treatment"))):
            return identity
        ends = (_without(p, [f[1:] for f in find_known(p, words)]) for p in identity[-_DEPTH:])
        new = tuple(filter(None, (*identity[:-_DEPTH], *ends)))
        return new if new in exposed else identity

    return list(map(shorter, identities)) if exposed else identities


def _shortest_tails(identities: set[Identity]) -> dict[Identity, str]:
    """For each, as much of its end as tells it from the others."""
    names: dict[Identity, str] = {}
    for depth in range(1, max(map(len, identities)) + 1):
        counts = Counter(identity[-depth:] for identity in identities)
        for identity in identities - names.keys():
            if counts[identity[-depth:]] == 1 or depth >= len(identity):
                names[identity] = "/".join(identity[-depth:])
    return names
