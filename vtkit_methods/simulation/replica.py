"""Copies of a circuit's transistors, each between ideal sources in a netlist of its own.

The user's circuit is never loaded here, so measuring cannot disturb it. Voltages are those of an
n-type device and refer to the terminal that acts as the source.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from vtkit_core import Floats, Ints
from vtkit_core.vocabulary import ZERO_CELSIUS
from vtkit_methods.simulation.cards import assignments, spice_number
from vtkit_methods.simulation.device import temperature_card
from vtkit_methods.simulation.mosfets import Mosfet, unbinned
from vtkit_methods.simulation.ngspice import Ngspice, SimulationError

# The gate voltages tried at each bias in one run, as fractions of a window's half-width.
OFFSETS = np.linspace(-1.0, 1.0, 5)

_TOLERANCES = ".option reltol=1e-5 vntol=1e-8"
_LANES = 12  # copies that share the points of a run; each costs set-up time
_MOST_REPLICAS = 60  # in one netlist: ngspice's matrix ordering grows with the square


@dataclass(frozen=True)
class Replica:
    """A transistor without its place in the circuit, so that equal ones compare equal."""

    mosfet: Mosfet
    swapped: bool = False

    @classmethod
    def of(cls, mosfet: Mosfet) -> "Replica":
        terminals = ("",) * len(mosfet.terminals)
        parameters = " ".join(
            f"{k}={v}" for k, v in assignments(mosfet.parameters).items() if k != "tnodeout"
        )
        models = tuple(card.replace(f" {mosfet.model}", " @", 1) for card in mosfet.models)
        name = mosfet.name[0]
        return cls(Mosfet(name, terminals, "@", parameters, models, mosfet.polarity, mosfet.level))

    def single(self) -> "Replica":
        """One of the m devices in parallel."""
        parameters = f"{self.mosfet.parameters} m=1"
        return replace(self, mosfet=replace(self.mosfet, parameters=parameters))

    def with_bins_for(self, length: float) -> "Replica":
        """Without the bins for other lengths, which a foundry's model has by the hundred."""
        near = tuple(card for card in self.mosfet.models if _may_hold(card, length))
        return replace(self, mosfet=replace(self.mosfet, models=near or self.mosfet.models))

    def instance(self, model: int, lane: int, bodies: int) -> str:
        """The instance, on nodes d, g, b0, b1, ... followed by the lane's number."""
        drain, source = (f"d{lane}", "0")[:: -1 if self.swapped else 1]
        nodes = [drain, f"g{lane}", source, *(f"b{k}_{lane}" for k in range(bodies))]
        if bodies > len(self.mosfet.nodes) - 3:
            nodes.append(nodes[-1])  # hold a floating body itself, not just a contact to it
        return f"{self.mosfet.name}{lane} {' '.join(nodes)} model{model} {self.mosfet.parameters}"


@dataclass(frozen=True)
class Setting:
    """A replica at one temperature in K, and the threshold current in A.

    The search for Vt starts around `guess` and ends at ±`ceiling`.
    """

    replica: Replica
    temperature: float
    level: float
    guess: float
    ceiling: float


@dataclass(frozen=True)
class Prober:
    """Measures replicas, under those options of the user's deck that affect a transistor."""

    ngspice: Ngspice
    options: list[str]

    def report(self, biased: Sequence[tuple[Replica, Floats]], temperature: float) -> Floats:
        """W, L, m and the model's Vt of each replica, at (Vgs, Vds, body voltages...)."""
        rows = []
        for start in range(0, len(biased), _MOST_REPLICAS):
            batch = biased[start : start + _MOST_REPLICAS]
            cards, models = self._start([replica for replica, _ in batch])
            names = []
            for lane, (replica, bias) in enumerate(batch):
                nodes = ["g", "d", *(f"b{k}_" for k in range(len(bias) - 2))]
                volts = zip(nodes, replica.mosfet.polarity * bias, strict=True)
                cards += [_source(f"{node}{lane}", [value]) for node, value in volts]
                cards.append(replica.instance(models[replica.mosfet.models], lane, len(bias) - 2))
                copy = replace(replica.mosfet, name=f"{replica.mosfet.name}{lane}")
                names += [*(f"@{copy.name}[{size}]" for size in "wlm"), copy.vt_vector]
            cards += [f".save {name}" for name in names]
            (plot,) = self.ngspice.run([*cards, temperature_card(temperature), ".dc vi 0 0 1"])
            rows += [plot[name][0] if name in plot else 0.0 for name in names]
        return np.reshape(rows, (-1, 4))

    def currents(self, jobs: Sequence[tuple[Setting, Floats]]) -> list[Floats]:
        """Drain currents (points, OFFSETS), for rows of (centre, half-width, Vds, bodies...).

        They are NaN for a setting at which ngspice does not converge.
        """
        if len({setting.replica for setting, _ in jobs}) <= _MOST_REPLICAS:
            try:
                return self._run(jobs)
            except SimulationError:
                if len(jobs) == 1:
                    return [np.full((len(jobs[0][1]), len(OFFSETS)), np.nan)]
        half = len(jobs) // 2
        return self.currents(jobs[:half]) + self.currents(jobs[half:])

    def _start(self, replicas: Sequence[Replica]) -> tuple[list[str], dict[tuple[str, ...], int]]:
        models = {m: k for k, m in enumerate(dict.fromkeys(r.mosfet.models for r in replicas))}
        cards = [card.replace("@", f"model{k}", 1) for m, k in models.items() for card in m]
        return [*self.options, _TOLERANCES, *cards, "vi i 0 0"], models

    def _run(self, jobs: Sequence[tuple[Setting, Floats]]) -> list[Floats]:
        """One source counts through a table of biases: lanes side by side, columns in turn."""
        lanes, columns, sweeps = _layout(jobs)
        cards, models = self._start([setting.replica for setting, _ in jobs])
        count, width = len(OFFSETS), max(int(used.max()) for used in columns) + 1
        tables: dict[int, tuple[Replica, Floats]] = {}
        for (setting, rows), in_lane, in_column in zip(jobs, lanes, columns, strict=True):
            for lane in range(in_lane[0], in_lane[-1] + 1):
                mine = in_lane == lane
                if lane not in tables:
                    tables[lane] = setting.replica, np.tile(rows[mine][-1], (width, 1))
                tables[lane][1][in_column[mine]] = rows[mine]
        cards += [
            f"bn n 0 v=floor((v(i)+0.5)/{count})",
            f"bk k 0 v=(v(i)-{count}*v(n))*{2 / (count - 1)}-1",
        ]
        meters = {}
        for lane, (replica, table) in tables.items():
            centre, half, vds, *bodies = (replica.mosfet.polarity * table).T.tolist()
            drain = _source(f"d{lane}", vds)
            meters[lane] = f"i({drain.partition(' ')[0]})"
            cards += [
                f"bg{lane} g{lane} 0 v={_lookup(centre)}+v(k)*{_lookup(half)}",
                drain,
                *(_source(f"b{k}_{lane}", body) for k, body in enumerate(bodies)),
                replica.instance(models[replica.mosfet.models], lane, len(bodies)),
                f".save {meters[lane]}",
            ]
        for temperature, (first, stop) in sweeps.items():
            celsius = f"{temperature - ZERO_CELSIUS:.10g}"
            cards.append(f".dc vi {first * count} {stop * count - 1} 1 temp {celsius} {celsius} 1")
        measured = np.full((max(tables) + 1, width * count), np.nan)
        for plot in self.ngspice.run(cards):
            index = next(iter(plot.values())).round().astype(int)
            for lane, (replica, _) in tables.items():
                measured[lane, index] = -replica.mosfet.polarity * plot[meters[lane]]
        by_point = measured.reshape(len(measured), width, count)
        return [by_point[lane, column] for lane, column in zip(lanes, columns, strict=True)]


def _layout(
    jobs: Sequence[tuple[Setting, Floats]],
) -> tuple[list[Ints], list[Ints], dict[float, tuple[int, int]]]:
    """The lane and column of every point, and the columns that each temperature takes."""
    counts: dict[float, dict[tuple[Replica, int], int]] = {}
    starts = []
    for setting, rows in jobs:
        block, kind = counts.setdefault(setting.temperature, {}), (setting.replica, rows.shape[1])
        starts.append(block.get(kind, 0))
        block[kind] = starts[-1] + len(rows)
    sweeps, needed, column = {}, dict[tuple[Replica, int], int](), 0
    for temperature, block in counts.items():
        width = -(-sum(block.values()) // (_LANES + 2 * len(block)))
        sweeps[temperature], column = (column, column + width), column + width
        for kind, count in block.items():
            needed[kind] = max(needed.get(kind, 0), -(-count // width))
    first_lane = dict(zip(needed, np.cumsum([0, *needed.values()]), strict=False))
    lanes, columns = [], []
    for (setting, rows), start in zip(jobs, starts, strict=True):
        first, stop = sweeps[setting.temperature]
        lane, place = np.divmod(start + np.arange(len(rows)), stop - first)
        lanes.append(first_lane[setting.replica, rows.shape[1]] + lane)
        columns.append(first + place)
    return lanes, columns, sweeps


def _lookup(values: list[float]) -> str:
    if min(values) == max(values):
        return f"({values[0]:.12g})"
    # Only the ends of a run of equal values are needed.
    runs = enumerate(zip([None, *values], values, [*values[1:], None], strict=False))
    pairs = [f"{k},{here:.10g}" for k, (before, here, after) in runs if not before == here == after]
    return f"pwl(v(n),{','.join(pairs)})"


def _source(node: str, values: list[float]) -> str:
    if min(values) == max(values):
        return f"v{node} {node} 0 {values[0]:.12g}"
    return f"b{node} {node} 0 v={_lookup(values)}"


def _may_hold(card: str, length: float) -> bool:
    name = card.split(None, 2)[1]
    if unbinned(name) == name:
        return True
    values = assignments(card)
    low, high = (spice_number(values.get(end, "")) for end in ("lmin", "lmax"))
    return low is None or high is None or low - 2e-9 <= length <= high + 2e-9
