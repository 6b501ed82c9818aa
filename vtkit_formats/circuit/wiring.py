"""Which signal is each terminal's voltage. A waveform file holds no netlist, so this is inferred.

Names propose and physics decides: the current must rise with the gate drive, and must flow from
the higher end of the channel to the lower. Whatever does not rest on plain names is a guess.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from vtkit_core import Floats
from vtkit_formats.circuit import names
from vtkit_formats.circuit.channels import Channel
from vtkit_formats.circuit.overview import Overview, is_constant, same
from vtkit_formats.circuit.run import UNRECORDED_SWEEP, Signal

_ONLY_ONE = "no other node can feed the current"
_FORWARD_BIAS = 0.7  # V; past this, a shared body node belongs to another transistor


@dataclass(frozen=True)
class Bias:
    """A terminal's voltage: `sign` times a signal, or the ground if there is none.

    `referred` says that it is counted from the source. `guess` gives the reason, if it is one;
    `named` says that the guess rests on a parameter's name.
    """

    signal: Signal | None
    guess: str = ""
    sign: int = 1
    referred: bool = False
    named: bool = False


@dataclass
class Wiring:
    """One transistor. A terminal that the file does not show is left out of `biases`."""

    channel: Channel
    sign: int
    biases: dict[str, Bias]
    doubts: list[str] = field(default_factory=list)
    source_unknown: bool = False


GROUND = Bias(None)


def wire(
    overview: Overview, channel: Channel, others: list[Channel], mapped: Mapping[str, Bias]
) -> Wiring | None:
    """The terminals of one transistor, or None if the signals show no transistor sweep."""
    suggested = _Search(overview, channel, others, mapped, channel.polarity)
    opposite = replace(suggested, polarity=-channel.polarity)
    wiring = suggested.consistent()
    if not wiring and (wiring := opposite.consistent()) and channel.signed:
        # Only the voltages at both ends of the channel outweigh a current's own sign.
        wiring.doubts.append("the current's sign was turned to agree with the voltages")
        wiring = wiring if "Vd" in wiring.biases else None
    wiring = wiring or suggested.without_source() or opposite.without_source()
    if wiring and overview.is_circuit and not mapped:
        terminals = (wiring.biases.get(role, GROUND) for role in ("Vg", "Vd"))
        return None if any(bias.guess or not bias.signal for bias in terminals) else wiring
    return wiring


@dataclass
class _Search:
    """The terminals of a channel, supposing that it has this polarity."""

    overview: Overview
    channel: Channel
    others: list[Channel]
    mapped: Mapping[str, Bias]
    polarity: int

    def consistent(self) -> Wiring | None:
        gate = self._gate()
        if not gate:
            return None
        for source in self._sources(gate):
            drain = self._drain(gate, source)
            if self._conducts(gate, drain, source):
                wiring = self._wiring(gate, drain, source)
                wiring.source_unknown = source is GROUND and self._is_lifted(gate)
                return wiring
        return None

    def without_source(self) -> Wiring | None:
        """The last resort: no saved node can be the source, or the gate is driven by |Vgs|."""
        gate = self._gate()
        if not gate and not self.overview.complete and self.channel.signed:
            turned = replace(self, polarity=-self.polarity)._gate()
            if turned and self.polarity == self.channel.polarity < 0:
                reason = "the p-type current grows with it, so it is taken as |Vgs|"
                gate = Bias(turned.signal, reason, -turned.sign, referred=True)
                return self._wiring(gate, None, GROUND)
        if not gate:
            return None
        source = self._one(self._named("Vs")) or GROUND
        drain = self._drain(gate, source)
        wiring = self._wiring(gate, drain, source)
        wiring.source_unknown = source is GROUND and self.polarity < 0
        wiring.doubts.append("the voltages do not fit the direction of the current")
        return wiring

    def _wiring(self, gate: Bias, drain: Bias | None, source: Bias) -> Wiring:
        found = {"Vg": gate, "Vd": drain, "Vs": source, "Vb": self._body(gate, source)}
        biases = {role: bias for role, bias in found.items() if bias and bias is not GROUND}
        current = self.overview[self.channel.current]
        drive = (
            self._across(drain, source) if drain and self._fits(drain, source) else self.polarity
        )
        sign = 1 if np.sum(current * drive) >= 0 else -1
        return Wiring(self.channel, sign, biases)

    def _gate(self) -> Bias | None:
        shape = self.overview.shape(self.channel.current)
        tiers = [self._named("Vg"), self._driven("Vg")]
        if shape in ("Vg", "both"):
            tiers.append(self._swept(self.overview.inner, "Vg", "the current turns on along it"))
            # Designers name a gate after its bias, vb or vbp, which reads like a body.
            tiers.append(self._swept(self.overview.inner, "Vb", "the current turns on along it"))
            if self.overview.complete and not any(
                self.overview[n].any() for n in self._free(("",))
            ):
                tiers.append(self._swept(self.overview.inner, "Vd", "no other node is left for it"))
        elif shape == "Vd":
            steps = [s for s in self.overview.run.outer if s.unit == "V" and not _role(s.name)]
            reason = "it is stepped while the drain is swept"
            tiers += [self._swept(step, "Vg", reason) for step in steps]
            if any(step.name == UNRECORDED_SWEEP for step in self.overview.run.outer):
                flat = [node for node in self._free(("",)) if self._is_flat(node)]
                tiers.append([Bias(n, reason) for n in flat if not is_constant(self.overview[n])])
        for tier in filter(None, tiers):
            # A node that is named as the gate and fails rules out the nameless ones.
            return self._one([gate for gate in tier if self._controls(gate)])
        return None

    def _sources(self, gate: Bias) -> Iterator[Bias]:
        if named := self._one(self._named("Vs")):
            yield named
            if not self.others:
                return
        steady = [node for node in self._free(("", "Vd", "Vb"), gate) if self._is_flat(node)]
        swept = [gate, *self._named("Vd")]
        sweeps = (self.overview.inner, *self.overview.run.outer)
        rests = [self.overview.offset(self._values(b), sweep) for b in swept for sweep in sweeps]
        for node in steady:
            values = self.overview[node]
            if values.any() and any(r is not None and same(values, r, 10) for r in rests):
                base = Bias(node, "a swept supply is counted from it")
                if self._drain(gate, base) or not self.overview.complete:
                    yield base
        if self.channel.returned:
            fed = [node for node in steady if self._is_fed(node) and node in self._free(("",))]
            if source := self._feeding(gate, fed, "its supply takes the current back"):
                yield source
            if self._is_lifted(gate) and (source := self._feeding(gate, steady, _ONLY_ONE)):
                yield source
        yield GROUND
        # One that is named after another terminal comes last, when nothing else is left.
        for roles in (("",), ("Vb",), ("Vd",)) if self.overview.complete else (("",),):
            nodes = [node for node in steady if _role(self.overview.nodes[node]) in roles]
            if source := self._feeding(gate, nodes, _ONLY_ONE):
                yield source

    def _feeding(self, gate: Bias, nodes: list[Signal], reason: str) -> Bias | None:
        """The one of these nodes that can be the source."""
        drains = {source: self._drain(gate, source) for source in (Bias(n, reason) for n in nodes)}
        found = [source for source, drain in drains.items() if self._conducts(gate, drain, source)]
        # With a supply at each end of the channel, neither end is the bare ground.
        ends = [s for s in found if (d := drains[s]) and (d.signal or not self.channel.returned)]
        return self._one(ends if self.overview.complete else ends or found)

    def _is_lifted(self, gate: Bias) -> bool:
        """Whether the signals show that the source is not at 0 V."""
        overview = self.overview
        if overview.complete:
            resting = [node for node in self._free(("", "Vs")) if not overview[node].any()]
            drain = self._drain(gate, GROUND)
            if drain and self._fits(drain, GROUND):
                if any(
                    self._is_degenerated(node, drain) for node in self._free(("",), gate, drain)
                ):
                    return True
                # A meter in the drain's lead may face either way, but drops no voltage.
                if sum(same(self._values(drain), overview[node]) for node in overview.nodes) > 1:
                    return False
            return self.channel.returned and not resting
        rest = None if gate.referred else overview.offset(self._values(gate), overview.inner)
        rides = rest is not None and np.abs(rest).max() > 1e-3
        return bool(rides and overview.inner.unit == "V")

    def _is_degenerated(self, node: Signal, drain: Bias) -> bool:
        """Whether the node is what a resistor under the source would give."""
        level, size = (
            self.polarity * self.overview[node],
            np.abs(self.overview[self.channel.current]),
        )
        is_below = (level < self.polarity * self._values(drain) + 1e-6).all()
        return bool(
            is_below and level.max() > 1e-4 and same(level, size * level.max() / size.max(), 10)
        )

    def _is_fed(self, node: Signal) -> bool:
        """Whether a supply that is named after the node carries the channel's current."""
        name = self.overview.nodes[node].rstrip("!")
        return any(name in (supply, supply[1:].strip("_")) for supply in self.channel.supplies)

    def _drain(self, gate: Bias, source: Bias) -> Bias | None:
        overview, shape = self.overview, self.overview.shape(self.channel.current)
        free = self._free(("",), gate, source)
        tiers = [self._named("Vd"), self._driven("Vd")]
        if shape == "Vd":
            tiers.append(self._swept(overview.inner, "Vd", "the current rises from zero along it"))
        elif shape == "both":
            reason = "the current vanishes at 0 V, as with gate and drain joined"
            tiers.append([replace(gate, guess=reason)])
        by_name = [node for node in free if self._is_fed(node) and self._fits(Bias(node), source)]
        tiers.append([Bias(node, "its supply carries the current") for node in by_name])
        if overview.complete:
            left = [Bias(node, "no other node is left for it") for node in free]
            left = [bias for bias in left if self._fits(bias, source)]
            # Of several that are stepped, the others lie in between, as a floating body does.
            drops = [self.polarity * self._across(bias, source) for bias in left]
            if drops and not any(map(is_constant, drops)):
                left = [
                    b for b, d in zip(left, drops, strict=True) if same(d, np.max(drops, axis=0))
                ]
            tiers.append(left)
            if source.signal and self.polarity < 0:
                tiers.append([Bias(None, "no node is left for it")])
        for tier in tiers:
            if found := [b for b in tier if not b.signal or b.signal is not source.signal]:
                return self._one(found)
        return None

    def _body(self, gate: Bias, source: Bias) -> Bias | None:
        found = self._named("Vb") or self._driven("Vb")
        found = [bias for bias in found if "Vb" in self.mapped or bias.signal is not gate.signal]
        if self.others:
            forward = {b: (self.polarity * self._across(b, source)).min() for b in found}
            found = [bias for bias in found if forward[bias] < _FORWARD_BIAS]
        return self._one(found)

    def _named(self, role: str) -> list[Bias]:
        """What the user mapped, or else the nodes and node pairs that bear the terminal's name."""
        if role in self.mapped:
            return [self.mapped[role]]
        found = {Bias(node): names.meaning(name) for node, name in self.overview.nodes.items()}
        found = {bias: meant for bias, meant in found.items() if meant.role == role}
        for signal in () if found else self.overview.run.signals[1:]:
            if (meant := names.source_referred(signal)).role == role:
                found[Bias(signal, sign=meant.sign, referred=True)] = meant
        return self._own({bias: meant.tags for bias, meant in found.items()}, role == "Vg")

    def _driven(self, role: str) -> list[Bias]:
        """What a sweep drives whose source or parameter bears the terminal's name."""
        sweeps = {s: names.meaning(s.name) for s in (self.overview.inner, *self.overview.run.outer)}
        found = {
            replace(bias, named=True): meant.tags
            | names.meaning(self.overview.nodes.get(bias.signal or sweep, "")).tags
            for sweep, meant in sweeps.items()
            if meant.role == role and sweep.unit in ("V", "")
            for bias in self._swept(sweep, role, "" if sweep.unit else f"{sweep.name} sets it")
        }
        return self._own(found, role == "Vg")

    def _swept(self, sweep: Signal, role: str, guess: str) -> list[Bias]:
        """The nodes that follow a sweep, or the sweep itself where nodes were not saved."""
        followers = self.overview.followers(sweep)
        if followers or self.overview.complete:
            joined = role == "Vg" and self.overview.shape(self.channel.current) == "both"
            roles = ("", role, "Vd") if joined and self.channel.name[0] == "m" else ("", role)
            return [Bias(node, guess) for node in self._free(roles) if node in followers]
        meant = names.meaning(sweep.name)
        # A sweep below the ground is counted from the source, wherever that is.
        referred = meant.referred or bool(self.overview[sweep].mean() < 0)
        return [Bias(sweep, guess, meant.sign, referred)]

    def _free(self, roles: tuple[str, ...], *taken: Bias) -> list[Signal]:
        """Nodes that are named after none but these terminals, nor after another transistor."""
        used = [bias.signal for bias in (*taken, *self.mapped.values())]
        meanings = {node: names.meaning(name) for node, name in self.overview.nodes.items()}
        return [
            node
            for node, meant in meanings.items()
            if meant.role in roles and node not in used and not self._is_foreign(meant.tags)
        ]

    def _tags(self) -> frozenset[str]:
        given = self.channel.tags
        return given if given & {"n", "p"} else given | {"n" if self.polarity > 0 else "p"}

    def _is_foreign(self, tags: frozenset[str]) -> bool:
        theirs = {"n", "p"}.union(*(other.tags for other in self.others)) if self.others else set()
        return bool((tags & theirs) - self._tags())

    def _own(self, tagged: Mapping[Bias, frozenset[str]], shared: bool) -> list[Bias]:
        """Those whose tags fit this transistor best. A gate may serve several transistors."""
        mine = {b: len(t & self._tags()) for b, t in tagged.items() if not self._is_foreign(t)}
        best = [bias for bias, score in mine.items() if score == max(mine.values())]
        return best or (list(tagged) if shared else [])

    def _one(self, found: list[Bias]) -> Bias | None:
        """The one voltage that these all have; None if they differ."""
        values = [self._values(bias) for bias in found]
        return found[0] if found and all(same(values[0], other) for other in values) else None

    def _values(self, bias: Bias) -> Floats:
        return (
            bias.sign * self.overview[bias.signal]
            if bias.signal
            else 0 * self.overview[self.overview.inner]
        )

    def _across(self, bias: Bias, source: Bias) -> Floats:
        return self._values(bias) - (0 if bias.referred else self._values(source))

    def _is_flat(self, node: Signal) -> bool:
        return self.overview.is_flat(self.overview[node])

    def _controls(self, gate: Bias) -> bool:
        """Whether the most current flows where this gate turns the channel on hardest.

        An inverter's current peaks halfway, and a transistor of the other type's at the other end.
        """
        size = np.abs(self.overview[self.channel.current])
        source = self._one(self._named("Vs")) or GROUND
        drive = self.polarity * self._across(gate, source)
        if is_constant(drive):
            return True
        margin = 1e-3 * np.ptp(drive)
        on = size[drive >= drive.max() - margin].max()
        off = size[drive <= drive.min() + margin].max()
        return bool(on >= 0.5 * size.max() and on > off)

    def _fits(self, drain: Bias, source: Bias) -> bool:
        """Whether the current flows downhill, and stops where the two ends are level."""
        size = np.abs(self.overview[self.channel.current])
        drop = self.polarity * self._across(drain, source)
        level = np.abs(drop) <= 1e-6 * np.abs(drop).max()
        flows = size > 0.05 * size.max()
        return bool((drop[flows] > 0).any() and not (level & flows).any())

    def _conducts(self, gate: Bias, drain: Bias | None, source: Bias) -> bool:
        if drain:
            return self._fits(drain, source)
        # With no drain to go by: a p-type channel needs its gate below its source.
        return self.polarity > 0 or bool(self._across(gate, source).min() < 0)


def _role(name: str) -> str:
    return names.meaning(name).role
