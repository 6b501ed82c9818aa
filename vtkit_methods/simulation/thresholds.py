"""The constant-current threshold of each MOSFET at each instant of one solved analysis."""

from dataclasses import dataclass, field, replace

import numpy as np

from vtkit_core import Bools, Floats, Ints
from vtkit_methods.simulation import surface
from vtkit_methods.simulation.analyses import Solution
from vtkit_methods.simulation.crossing import crossings
from vtkit_methods.simulation.mosfets import SOI_LEVELS, Mosfet
from vtkit_methods.simulation.options import scale_of
from vtkit_methods.simulation.replica import Prober, Replica, Setting

NO_VDS = 1e-6  # V; ngspice does not resolve less by default
HEADROOM = 1.5  # V above the model's Vt, up to which the gate is tried at the least
_SAME_VT = 1e-3  # V
_SIGNED_LEVELS = (1, 2, 3, 4, 5, 6, 9, 60)  # the others report a PMOS threshold as positive


@dataclass
class DeviceTrace:
    """One MOSFET through an analysis, as an n-type device seen from its acting source.

    `bias` has a row for Vds and one for each body node, the held floating body last.
    `vt` and `vt_settled` are infinite where there is no crossing, as in `crossings`.
    """

    mosfet: Mosfet
    vgs: Floats
    bias: Floats
    swapped: Bools
    floating: bool
    vt_model: Floats
    vdsat_model: Floats
    vt: Floats
    vt_settled: Floats
    size: Floats = field(default_factory=lambda: np.full(3, np.nan))  # W, L, m
    copy_differs: bool = False

    @property
    def vds(self) -> Floats:
        """Never negative: the lower end counts as the source."""
        return np.asarray(self.bias[0])

    @property
    def vbs(self) -> Floats:
        """The body's voltage: for SOI the last node, since the first is the substrate."""
        if not self.mosfet.polarity:
            return np.full_like(self.vgs, np.nan)
        body: Floats = self.bias[-1 if self.mosfet.level in SOI_LEVELS else 1]
        return body


def measure(
    prober: Prober, solution: Solution, mosfets: list[Mosfet], densities: dict[int, float]
) -> list[DeviceTrace]:
    """`densities` is the current per square for each polarity, in A."""
    traces = [_trace(solution, mosfet) for mosfet in mosfets]
    alike: dict[Replica, list[DeviceTrace]] = {}
    for trace in traces:
        if trace.mosfet.polarity:
            alike.setdefault(Replica.of(trace.mosfet), []).append(trace)
    _find_sizes(prober, solution, alike)
    order = np.argsort(solution.temperature, kind="stable")
    blocks = np.split(order, np.flatnonzero(np.diff(solution.temperature[order])) + 1)
    # For each setting and number of body nodes: where results go, which instants, and their biases.
    wanted: dict[tuple[Setting, int], list[tuple[Floats, Ints, Floats]]] = {}
    for replica, members in alike.items():
        common = _setting(replica, members, densities[replica.mosfet.polarity])
        for trace in members:
            targets = [(trace.vt, trace.bias), (trace.vt_settled, trace.bias[:-1])]
            for target, bias in targets[: 1 + trace.floating]:
                target[:] = np.inf
                for block, swapped in ((b, s) for b in blocks for s in (False, True)):
                    rows = block[(trace.swapped[block] == swapped) & (bias[0, block] > NO_VDS)]
                    if len(rows):
                        copy = replace(common.replica, swapped=swapped)
                        kelvin = float(solution.temperature[block[0]])
                        key = replace(common, replica=copy, temperature=kelvin), len(bias)
                        wanted.setdefault(key, []).append((target, rows, bias.take(rows, axis=1)))
    settings = [setting for setting, _ in wanted]
    results = surface.evaluate(
        [np.hstack([bias for _, _, bias in parts]) for parts in wanted.values()],
        lambda jobs: crossings(prober, [(settings[group], a, b) for group, a, b in jobs]),
    )
    for parts, values in zip(wanted.values(), results, strict=True):
        for target, rows, _ in parts:
            target[rows], values = values[: len(rows)], values[len(rows) :]
    return traces


def _trace(solution: Solution, mosfet: Mosfet) -> DeviceTrace:
    volts = [solution.voltage(node) for node in mosfet.terminals[: 6 if mosfet.polarity else 3]]
    body = solution.floating_body(mosfet)
    drain, gate, source, *bodies = (mosfet.polarity or 1) * np.array(
        volts if body is None else [*volts, body]
    )
    swapped = (drain < source - NO_VDS) & bool(mosfet.polarity)
    drain, source = np.where(swapped, source, drain), np.where(swapped, drain, source)
    missing = np.full(len(solution), np.nan)
    reported = solution.plot.get(mosfet.vt_vector, missing)
    # ngspice saves zeros for a quantity that the model does not have.
    vt_model = _as_n_type(mosfet) * reported if reported.any() or 0 < mosfet.level < 4 else missing
    bias = np.array([drain, *bodies]) - source
    unknown = missing.copy(), missing.copy()
    vdsat = np.abs(solution.plot.get(mosfet.vdsat_vector, missing))
    own = vt_model, vdsat if vdsat.any() or 0 < mosfet.level < 4 else missing
    return DeviceTrace(mosfet, gate - source, bias, swapped, body is not None, *own, *unknown)


def _as_n_type(mosfet: Mosfet) -> int:
    return mosfet.polarity if mosfet.polarity and mosfet.level in _SIGNED_LEVELS else 1


def _find_sizes(
    prober: Prober, solution: Solution, alike: dict[Replica, list[DeviceTrace]]
) -> None:
    """Ask ngspice for W, L and m, and check each copy against its original at the first instant."""
    biased = [
        (
            replace(replica, swapped=bool(first.swapped[0])),
            np.append(first.vgs[0], first.bias[:, 0]),
        )
        for replica, (first, *_) in alike.items()
    ]
    # Some models report W or Vt multiplied by m, so a single device is asked as well.
    biased += [(replica.single(), bias) for replica, bias in biased]
    whole, single = np.split(prober.report(biased, float(solution.temperature[0])), 2)
    scale = scale_of(prober.options)
    for members, (*_, m, vt), (*sides, _, single_vt) in zip(
        alike.values(), whole, single, strict=True
    ):
        mosfet = members[0].mosfet
        # A model loaded through OSDI may not report its size; then the card has to.
        written = [(mosfet.number(side) or np.nan) * scale for side in "wl"]
        m = m or mosfet.number("m") or 1.0
        size = [*np.where(sides, sides, written), m * (mosfet.number("mult") or 1.0)]
        excess = m if abs(vt - m * single_vt) < abs(vt - single_vt) else 1.0
        gap = abs(_as_n_type(mosfet) * vt - members[0].vt_model[0]) / excess
        for trace in members:
            trace.size = np.array([float(f"{value:.12g}") for value in size])
            trace.vt_model = trace.vt_model / excess
            trace.vdsat_model = trace.vdsat_model / excess
            trace.copy_differs = solution.starts_static and gap > _SAME_VT


def _setting(replica: Replica, members: list[DeviceTrace], density: float) -> Setting:
    width, length, m = members[0].size
    own = np.nan_to_num([trace.vt_model for trace in members], nan=0.5)
    applied = (max(trace.vgs.max(), trace.bias[0].max()) for trace in members)
    ceiling = max(np.abs(own).max() + HEADROOM, *applied)
    level = density * m * width / length
    return Setting(replica.with_bins_for(length), 0.0, level, float(own.mean()), float(ceiling))
