"""The block of curves that a method works on."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, fields, replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vtkit_core.arrays import Bools, Floats, Ints
from vtkit_core.units import ROOM_TEMPERATURE, thermal_voltage

Shared = TypeVar("Shared")


@dataclass(frozen=True, eq=False)
class Curves:
    """Curves of equal length, each presented as an n-type device swept upwards. Read only.

    Of shape (curves, points):
    sweep          The swept voltage, strictly rising: Vgs, or Vsb in a source sweep.
    vgs, vds, vbs  Source-referred voltages in V. `vds` is not negative, and NaN if unknown.
    id             Drain current in A, positive when on. Finite: missing and marked points are gone.
                   A check may have mended it; `readings` is as it was measured.
    ig             Gate current in A, or None.

    Of shape (curves,):
    temperature    In K; 300 if unknown.
    aspect         m·W/L; 1 if unknown.
    polarity       +1 or -1, as measured. Only for choosing between per-polarity options.
    family         Equal for the curves that a method with `pools` may use together.
    states         For such a method: equal for the families of one device and body bias, which
                   differ in dose, stress, temperature or a label. None elsewhere.

    `grid` is the one row of `sweep` where all curves have the same, and otherwise None.
    """

    sweep: Floats
    vgs: Floats
    vds: Floats
    vbs: Floats
    id: Floats
    ig: Floats | None
    temperature: Floats
    aspect: Floats
    polarity: Floats
    family: Ints
    grid: Floats | None
    unmended: Floats | None = None
    states: Ints | None = None
    _shared: dict[Hashable, Any] = field(default_factory=dict, init=False, repr=False)

    def __post_init__(self) -> None:
        # All methods get the same arrays: none may change them for the others.
        for name, values in vars(self).items():
            if isinstance(values, np.ndarray) and values.flags.writeable:
                view = values.view()
                view.flags.writeable = False
                object.__setattr__(self, name, view)

    @classmethod
    def from_arrays(
        cls,
        vgs: ArrayLike,
        id: ArrayLike,
        vds: ArrayLike = 0.05,
        vbs: ArrayLike = 0.0,
        *,
        ig: ArrayLike | None = None,
        temperature: ArrayLike = ROOM_TEMPERATURE,
        aspect: ArrayLike = 1.0,
        polarity: ArrayLike = 1.0,
        family: ArrayLike | None = None,
        sweep: ArrayLike | None = None,
    ) -> "Curves":
        """Curves from arrays that already follow the conventions above, by broadcasting."""
        current = np.atleast_2d(np.asarray(id, dtype=float))

        def per_point(values: ArrayLike) -> Floats:
            return np.broadcast_to(np.asarray(values, dtype=float), current.shape)

        def per_curve(values: ArrayLike) -> Floats:
            return np.broadcast_to(np.asarray(values, dtype=float), len(current))

        swept = per_point(vgs if sweep is None else sweep)
        on_one_grid = len(swept) > 0 and (swept.strides[0] == 0 or (swept == swept[0]).all())
        return cls(
            sweep=swept,
            vgs=per_point(vgs),
            vds=per_point(vds),
            vbs=per_point(vbs),
            id=current,
            ig=None if ig is None else per_point(ig),
            temperature=per_curve(temperature),
            aspect=per_curve(aspect),
            polarity=per_curve(polarity),
            family=np.arange(len(current)) if family is None else per_curve(family).astype(np.intp),
            grid=swept[0] if on_one_grid else None,
        )

    def __len__(self) -> int:
        return len(self.id)

    @property
    def readings(self) -> Floats:
        """The drain current in A before any check mended it."""
        return self.id if self.unmended is None else self.unmended

    def mended(self, current: Floats) -> "Curves":
        """The same curves with this in place of `id`. What was `shared` stays."""
        curves = replace(self, id=current, unmended=self.readings)
        curves._shared.update(self._shared)
        return curves

    @property
    def phi_t(self) -> Floats:
        """The thermal voltage kT/q of each curve, in V."""
        return thermal_voltage(self.temperature)

    def shared(self, compute: Callable[..., Shared], *arguments: Hashable) -> Shared:
        """`compute(self, *arguments)`, worked out once for all the methods that ask for it."""
        key = (compute, arguments)
        if key not in self._shared:
            self._shared[key] = compute(self, *arguments)
        result: Shared = self._shared[key]
        return result

    def take(self, rows: Ints | Bools) -> "Curves":
        """Some of the curves."""
        names = [f.name for f in fields(self) if f.init and f.name != "grid"]
        arrays = {name: getattr(self, name) for name in names}
        taken: dict[str, Any] = {n: _rows(a, rows) for n, a in arrays.items() if a is not None}
        return replace(self, **taken)


def _rows(values: NDArray[Any], rows: Ints | Bools) -> NDArray[Any]:
    """`values[rows]`, without writing out what is only broadcast."""
    if values.ndim == 2 and values.size:
        if values.strides[0] == 0:
            count = int(np.count_nonzero(rows)) if np.asarray(rows).dtype == bool else len(rows)
            return np.broadcast_to(values[0], (count, values.shape[1]))
        if values.strides[1] == 0:
            column = values[:, :1][rows]
            return np.broadcast_to(column, (len(column), values.shape[1]))
    return values[rows]
