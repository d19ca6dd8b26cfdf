"""The colours and the few shapes that every chart is made of."""

from html import escape
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sim.report.page import Chart

Array: TypeAlias = NDArray[Any]
Fields: TypeAlias = dict[str, Any]

INK, GREY, BLUE, TEAL, AMBER, RED, VIOLET = "#1c2733", "#7b8794", "#2166c4", "#12937f", "#d98200", "#cc2936", "#8250c8"
PALE_BLUE = "rgba(33,102,196,0.16)"
_LOG_FROM_RATIO = 30


def label(text: object) -> str:
    """Plotly reads tags in its labels, links among them."""
    return escape(str(text), quote=False)


def chart(traces: list[Fields], x: Fields, y: Fields, **layout: Any) -> Chart:
    return {"data": traces, "layout": {"xaxis": x, "yaxis": y, **layout}}


def axis(title: str, **more: Any) -> Fields:
    return {"title": {"text": title}, **more}


def scale_for(values: Array, linear: Fields | None = None) -> Fields:
    """Logarithmic where one stray value would flatten all the others, unless a zero would vanish from it."""
    known = values[np.isfinite(values)]
    if len(known) and known.min() > 0 and known.max() > _LOG_FROM_RATIO * np.percentile(known, 25):
        return {"type": "log"}
    return {"rangemode": "tozero"} if linear is None else linear


def line(x: Any, y: Any, name: str, colour: str, width: float = 1.5, **more: Any) -> Fields:
    mode = "lines" if len(x) > 1 else "markers"
    return {"x": x, "y": y, "name": name, "mode": mode, "line": {"color": colour, "width": width}, **more}


def marks(x: Any, y: Any, name: str, colour: str, symbol: str = "circle", size: float = 7, **more: Any) -> Fields:
    marker = {
        "color": colour,
        "symbol": symbol,
        "size": size,
        "line": {"color": colour, "width": 2 * ("line" in symbol)},
    }
    return {"x": x, "y": y, "name": name, "mode": "markers", "marker": marker, **more}


def limit(x: Any, y: Any, name: str, colour: str, dash: str = "dash") -> Fields:
    """A trace, unlike a shape, is always within the axes and has its place in the legend."""
    return {"x": x, "y": y, "name": name, "mode": "lines", "line": {"color": colour, "width": 1, "dash": dash}}


def shade(start: float, end: float) -> Fields:
    place = {"x0": start, "x1": end, "yref": "paper", "y0": 0, "y1": 1, "layer": "below"}
    return place | {"type": "rect", "fillcolor": "rgba(123,135,148,0.10)", "line": {"width": 0}}
