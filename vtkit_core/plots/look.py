"""How the user wants a figure drawn."""

import re
from dataclasses import dataclass

from vtkit_core.errors import UsageError

_SCALES = ("linear", "logx", "logy", "loglog")
# The width in mm of one and of two columns of most journals, and the panels across each.
_JOURNAL = {"column": (85.0, 1), "double": (175.0, 2)}
_PANEL_HEIGHT = 62.0  # mm
_SIZE = re.compile(r"([1-9]\d{1,2}(?:\.\d+)?) ?x ?([1-9]\d{1,2}(?:\.\d+)?) ?(?:mm)?")
_MM_PER_INCH = 25.4


@dataclass(frozen=True)
class Look:
    """The keywords of `Tracking.plot`. A figure with a `size` is for print."""

    size: str | None = None
    x_unit: str | None = None
    scale: str | None = None
    points_only: bool = False

    def __post_init__(self) -> None:
        if self.scale not in (None, *_SCALES):
            raise UsageError(f"{self.scale!r} is no scale. Choose from: {', '.join(_SCALES)}.")
        if self.size and self.size not in _JOURNAL and not _SIZE.fullmatch(self.size):
            raise UsageError(f"{self.size!r} is no size. Write column, double, or mm as in 85x60.")

    def page(self, panels: int) -> tuple[tuple[float, float], int]:
        """The width and height in inches of a figure for print, and its number of columns."""
        if given := _SIZE.fullmatch(self.size or ""):
            width, height = map(float, given.groups())
            columns = min(panels, 2 if width > 1.5 * _JOURNAL["column"][0] else 1)
        else:
            width, columns = _JOURNAL[self.size or "column"]
            height = _PANEL_HEIGHT * -(-panels // columns)
        return (width / _MM_PER_INCH, height / _MM_PER_INCH), min(columns, panels)
