"""Latencies as an SVG picture: a line for each kind, from the quickest to the 99.9th percentile."""

from collections.abc import Mapping, Sequence
from math import ceil, floor, log10
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np

_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#D55E00", "#56B4E9")  # Okabe and Ito's
_GREY, _GRID = "#555F6D", "#C5CCD6"
_WIDTH, _LEFT, _RIGHT, _TOP, _BOTTOM, _LINE = 760, 80, 730, 56, 356, 18
_NINES = 3
_PERCENTILES = {"0": 0, "median": log10(2), "90th": 1, "99th": 2, "99.9th": 3}  # by their nines


def latency_svg(
    title: str, lines: Mapping[str, Sequence[float]], levels: Mapping[str, float]
) -> bytes:
    """All are in seconds, and both axes are logarithmic. A level is a dashed line across."""
    nines = np.linspace(0, _NINES, 121)
    curves = {name: np.quantile(times, 1 - 10**-nines) for name, times in lines.items()}
    shown = np.concatenate([*curves.values(), list(levels.values())])
    low, high = floor(log10(shown.min())), ceil(log10(shown.max()))
    height = _BOTTOM + _LINE * (len(lines) + 3)
    size = {"width": str(_WIDTH), "height": str(height), "viewBox": f"0 0 {_WIDTH} {height}"}
    style = {"font-family": "Helvetica, Arial, sans-serif", "font-size": "12"}
    svg = Element("svg", size | style, xmlns="http://www.w3.org/2000/svg", role="img")

    def add(tag: str, text: str | None = None, **look: object) -> None:
        named = {name.replace("_", "-"): str(value) for name, value in look.items()}
        SubElement(svg, tag, named).text = text

    def x(nines: float) -> float:
        return round(_LEFT + (_RIGHT - _LEFT) * nines / _NINES, 1)

    def y(seconds: float) -> float:
        return round(_BOTTOM - (_BOTTOM - _TOP) * (log10(seconds) - low) / (high - low), 1)

    add("title", title)
    add("rect", width="100%", height="100%", fill="white")
    add("text", title, x=20, y=34, font_size=17, font_weight="bold")
    for seconds in (10.0**power for power in range(low, high + 1)):
        add("line", x1=_LEFT, x2=_RIGHT, y1=y(seconds), y2=y(seconds), stroke=_GRID)
        label = f"{seconds * 1e3:,g} ms"
        add("text", label, x=_LEFT - 7, y=y(seconds) + 4, text_anchor="end", fill=_GREY)
    for name, at in _PERCENTILES.items():
        add("line", x1=x(at), x2=x(at), y1=_TOP, y2=_BOTTOM, stroke=_GRID)
        add("text", name, x=x(at), y=_BOTTOM + _LINE, text_anchor="middle", fill=_GREY)
    for name, seconds in levels.items():
        at = y(seconds)
        add("line", x1=_LEFT, x2=_RIGHT, y1=at, y2=at, stroke=_GREY, stroke_dasharray="5 4")
        add("text", name, x=_LEFT + 6, y=at + 14, fill=_GREY)
    for number, (name, curve) in enumerate(curves.items()):
        look = {"stroke": _COLOURS[number], "stroke_width": 2.5, "fill": "none"}
        points = (f"{x(at)},{y(seconds)}" for at, seconds in zip(nines, curve, strict=True))
        add("polyline", points=" ".join(points), **look)
        key = _BOTTOM + _LINE * (number + 2.5)
        add("line", x1=_LEFT, x2=_LEFT + 24, y1=key, y2=key, **look)
        add("text", name, x=_LEFT + 32, y=key + 4)
    indent(svg)
    return (tostring(svg, "unicode") + "\n").encode()
