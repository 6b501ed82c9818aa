"""Panels laid out on a figure, and text from files kept as plain text."""

import io
import math
import os
import re
import textwrap
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from importlib import import_module
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps, rc_context
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from vtkit_core.errors import VtkitError
from vtkit_core.output import printable, replacing
from vtkit_core.plots import check_picture
from vtkit_core.plots.look import Look
from vtkit_core.tracking.display import describe, with_prefix

Panel = Callable[[Axes], None]

# The Okabe-Ito colours, which people with colour blindness can tell apart, and two more.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6a3d9a", "#8c564b")
MARKERS = "osD^v<>p"
INK = "#333333"
_PANEL_INCHES = (5.0, 3.6)
_DPI = 300
_MOST_PIXELS = 8e6  # a sheet of many panels is for the screen, and gets fewer dots per inch
_ROWS_IN_A_LEGEND = 6
_SHORT_ENTRY = 24  # characters; entries up to this length fit side by side
_KEEP_CLEAR = "keep clear"  # marks a legend that must hide no point
_FOR_PRINT: Any = {
    "font.size": 8,
    "axes.titlesize": 7,
    "legend.fontsize": 7,
    "legend.title_fontsize": 7,
    "legend.fancybox": False,
    "legend.handlelength": 1.4,
    "legend.columnspacing": 1.0,
    "axes.grid": False,
    "axes.spines.top": True,
    "axes.spines.right": True,
    "xtick.direction": "in",
    "ytick.direction": "in",
}
_STYLE: Any = {
    "font.size": 9,
    "axes.titlesize": 9,
    "legend.fontsize": 7.5,
    "legend.framealpha": 0.9,
    "legend.labelspacing": 0.25,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e8e8e8",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "text.usetex": False,
    "text.parse_math": False,
    "pdf.fonttype": 42,  # publishers refuse the default, Type 3
    "svg.hashsalt": "vtkit",
}


def colour(index: int) -> str:
    """The colour of the nth thing in a panel. No two are the same."""
    if index < len(COLOURS):
        return COLOURS[index]
    # Steps of the golden ratio spread any number of colours evenly.
    return to_hex(colormaps["turbo"](index * (math.sqrt(5) - 1) / 2 % 1))


def short(text: object, width: int = 48) -> str:
    """Printable text, cut in the middle if it is long."""
    text = printable(str(text))
    return text if len(text) <= width else f"{text[: width // 2 - 1]}…{text[-width // 2 :]}"


def set_title(axes: Axes, heading: object, labels: Mapping[str, Any] | str = "") -> None:
    """A heading, and under it the conditions."""
    text = labels if isinstance(labels, str) else describe(labels)
    lines = [short(heading, 58), *textwrap.wrap(printable(text), 62, max_lines=2, placeholder=" …")]
    axes.set_title("\n".join(line for line in lines if line), loc="left")


def add_legend(
    axes: Axes, entries: Sequence[tuple[Any, str]], above: bool = False, title: str | None = None
) -> None:
    """With `above`, the axis grows to make room if the legend would hide a point."""
    if not entries:
        return
    # Explicit entries, since matplotlib drops a label that starts with an underscore.
    handles, texts = [handle for handle, _ in entries], [short(text, 72) for _, text in entries]
    is_long = len(entries) > _ROWS_IN_A_LEGEND and max(map(len, texts)) <= _SHORT_ENTRY
    legend = axes.legend(handles, texts, loc="best", ncols=1 + is_long, title=title)
    legend.set_in_layout(False)
    legend.set_label(_KEEP_CLEAR * above)


def prefixed(axis: Axis, unit: str = "") -> None:
    """Ticks such as "10 nA", on a linear or a logarithmic axis."""
    axis.set_major_formatter(FuncFormatter(lambda value, _: with_prefix(value, unit)))
    axis.set_minor_formatter(NullFormatter())
    low, high = axis.get_data_interval()
    if axis.get_scale() == "linear":
        axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    elif 0 < high < 300 * low:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))


def draw(
    panels: Sequence[Panel | None],
    path: str | os.PathLike[str] | Axes | None,
    axes: Axes | None = None,
    look: Look | None = None,
    columns: int = 2,
) -> Axes | Figure:
    """Draw the first panel on `axes`, or else all on a new figure; and write it to `path`."""
    axes, file = (path, None) if isinstance(path, Axes) else (axes, Path(path) if path else None)
    check_picture(file)
    if not any(panels):
        raise VtkitError(f"{file or 'the figure'}: there is nothing to draw.")
    for_print = bool(look and look.size)
    # The user's own axes keep the user's own style.
    style = {"text.parse_math": False} if axes else _STYLE | (_FOR_PRINT if for_print else {})
    with _drawing(style):
        if axes:
            next(filter(None, panels))(axes)
            _tidy(axes)
            figure = axes.figure.figure
        else:
            # Only a figure of pyplot's shows by itself, in a notebook or with show().
            figure = Figure() if file else import_module("matplotlib.pyplot").figure()
            if look and for_print:
                _fill_for_print(figure, list(filter(None, panels)), look)
            else:
                _fill(figure, panels, columns)
        if file:
            most = math.sqrt(_MOST_PIXELS / math.prod(figure.get_size_inches()))
            with replacing(file) as temporary:
                dpi = _DPI if for_print else min(_DPI, round(most))
                figure.savefig(temporary, format=file.suffix[1:].lower(), dpi=dpi)
    return axes or figure


def as_png(panels: Sequence[Panel | None], columns: int = 2) -> bytes:
    """The panels as a picture for a page."""
    buffer, figure = io.BytesIO(), Figure()
    with _drawing(_STYLE):
        _fill(figure, panels, columns)
        figure.savefig(buffer, format="png", dpi=100)
    return buffer.getvalue()


@contextmanager
def _drawing(style: Any) -> Iterator[None]:
    with rc_context(style), warnings.catch_warnings():
        # A name in another script shows as boxes, and a dead device has nothing on a log scale.
        warnings.filterwarnings("ignore", "Glyph|.*no positive values|Attempt.* to set")
        warnings.simplefilter("ignore", RuntimeWarning)
        yield


def _fill(figure: Figure, panels: Sequence[Panel | None], columns: int) -> None:
    columns = min(columns, len(panels))
    rows = math.ceil(len(panels) / columns)
    width, height = _PANEL_INCHES
    figure.set_size_inches(width * columns, height * rows)
    # Fixed margins: a layout engine would draw everything twice.
    figure.subplots_adjust(
        left=0.85 / (width * columns),
        right=1 - 0.2 / (width * columns),
        bottom=0.5 / (height * rows),
        top=1 - 0.55 / (height * rows),
        wspace=1.05 / (width - 1.05),
        hspace=1.05 / (height - 1.05),
    )
    for index, panel in enumerate(panels):
        if panel:
            panel(figure.add_subplot(rows, columns, index + 1))
    for axes in figure.axes:
        _tidy(axes)


def _fill_for_print(figure: Figure, panels: Sequence[Panel], look: Look) -> None:
    """What all titles have in common is left to the caption."""
    inches, columns = look.page(len(panels))
    figure.set_size_inches(inches)
    figure.set_layout_engine("constrained")
    every = [
        figure.add_subplot(-(-len(panels) // columns), columns, n + 1) for n in range(len(panels))
    ]
    for panel, axes in zip(panels, every, strict=True):
        panel(axes)
    titles = [re.split(r",?\n|, ", axes.get_title("left")) for axes in every]
    for axes, parts in zip(every, titles, strict=True):
        own = [part for part in parts if not all(part in other for other in titles)]
        axes.set_title(textwrap.fill(", ".join(own), 56), loc="left")
    figure.draw_without_rendering()
    for axes in every:
        _tidy(axes)


def _tidy(axes: Axes) -> None:
    """Make room for a legend that hides points, and drop ticks whose labels run into each other."""
    figure = axes.figure.figure
    if not hasattr(figure.canvas, "get_renderer"):
        FigureCanvasAgg(figure)  # without a renderer, each measurement of text would make one
    legend = axes.get_legend()
    if legend and legend.get_label() == _KEEP_CLEAR:
        axes.autoscale_view()
        box = legend.get_window_extent()
        lines = (line for line in axes.lines if np.size(line.get_xdata()))
        paths = (line.get_transform().transform_path(line.get_path()) for line in lines)
        if any(path.intersects_bbox(box, filled=False) for path in paths):
            legend.set_loc("upper left")
            share = min(box.height / axes.bbox.height + 0.04, 0.7)
            top = axes.transAxes.transform((0, 1 / (1 - share)))
            axes.set_ylim(top=axes.transData.inverted().transform(top)[1])
    low, high = sorted(axes.get_xlim())
    ticks = zip(axes.get_xticks(), axes.get_xticklabels(), strict=False)
    shown = [(at, text.get_window_extent().padded(2)) for at, text in ticks if low <= at <= high]
    for stride in range(1, len(shown)):
        if not any(a.overlaps(b) for (_, a), (_, b) in pairwise(shown[::stride])):
            if stride > 1:
                axes.set_xticks([at for at, _ in shown[::stride]])
            break
