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


def scale_for(values: Array) -> Fields:
    """Logarithmic where one stray value would flatten all the others; otherwise from zero."""
    positive = values[np.isfinite(values) & (values > 0)]
    if len(positive) and positive.max() > _LOG_FROM_RATIO * np.percentile(positive, 25):
        return {"type": "log"}
    return {"rangemode": "tozero"}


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


def band(x: Any, low: Any, high: Any, name: str, colour: str = PALE_BLUE) -> list[Fields]:
    edge = {"x": x, "mode": "lines", "line": {"width": 0}, "hoverinfo": "skip", "legendgroup": name, "name": name}
    return [edge | {"y": low, "showlegend": False}, edge | {"y": high, "fill": "tonexty", "fillcolor": colour}]


def limit(x: Any, y: Any, name: str, colour: str, dash: str = "dash") -> Fields:
    """A trace, unlike a shape, is always within the axes and has its place in the legend."""
    return {"x": x, "y": y, "name": name, "mode": "lines", "line": {"color": colour, "width": 1, "dash": dash}}


def shade(start: float, end: float, text: str) -> Fields:
    return {
        "type": "rect",
        "x0": start,
        "x1": end,
        "yref": "paper",
        "y0": 0,
        "y1": 1,
        "layer": "below",
        "fillcolor": "rgba(123,135,148,0.10)",
        "line": {"width": 0},
        "label": {"text": text, "textposition": "top left", "font": {"size": 10, "color": GREY}},
    }
