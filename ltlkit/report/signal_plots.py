"""Figures of the signals that a rule compares, with its thresholds and windows drawn on them.

A figure has a chart for each signal, and below them a bar for each bounded operator. The *overview*
overlays many traces. The figure of one trace adds a bar for each other atom, and the step that
decides the verdict. `signals` says what there is to draw, and `charts` draws it.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import chain, zip_longest

import numpy as np
from numpy.typing import NDArray

from ltlkit.checking.verdicts import CheckResult, FormulaCheck
from ltlkit.logic.comparisons import write_term
from ltlkit.logic.formula import Formula, atom
from ltlkit.report.charts import INK, Chart, Numbers, Scale, number_text
from ltlkit.report.layout import escaped, shortened
from ltlkit.report.signals import Signal, signals_of
from ltlkit.report.windows import Axis, Window, windows_in_all_traces, windows_in_trace
from ltlkit.runtime.errors import counted
from ltlkit.semantics import kleene
from ltlkit.traces.sample import LABEL_NAMES, UNKNOWN

# From Okabe and Ito's palette, whose colours stay distinct under each kind of colour blindness.
_BLUE, _ORANGE, _PURPLE, _GREEN = "#0072b2", "#e69f00", "#cc79a7", "#009e73"
_RED = "#d23f31"
"""Marks the deciding step, as in the page's timelines. Only that mark is a broad upright."""
_COLOURS = {"positive": _BLUE, "negative": _ORANGE, "unlabelled": _PURPLE}
_COLOURS |= {"satisfied": _BLUE, "pending": _BLUE, "violated": _ORANGE, "uncertain": _PURPLE}

# Limits that keep a figure readable, and a notebook small.
_MOST_RULES = 6
_MOST_ROWS = 8
"""A figure has at most so many signals, and as many atoms and as many windows."""
_TRACES_PER_COLOUR = 30
_MOST_CHARACTERS = 120
_MOST_DOTS = 60
"""A trace of up to this many steps shows each reading as a dot."""
_CLOSE_UP_STEPS = 120
"""A much longer trace gets a second figure, of this many steps around the deciding one."""

_CHART_PIXELS, _BAR_PIXELS = 130, 9
_PIXELS_PER_CHARACTER = 7

Row = tuple[str, Chart]
"""A chart, and the HTML that stands above it."""


@dataclass(frozen=True)
class _Curve:
    """The steps that one line shows, as a slice of the sample's columns, and its colour."""

    columns: slice
    colour: str


def overviews(result: CheckResult, room: float = np.inf) -> str:
    """Draw the overview of each rule that compares signals, in at most `room` characters."""
    figures: list[str] = []
    for plots in map(RulePlots, result.results):
        if not plots.signals:
            continue
        if len(figures) == _MOST_RULES or len(figure := plots.overview()) > room:
            return "".join(figures) + "<p>The signals of further rules are not drawn.</p>"
        figures.append(figure)
        room -= len(figure)
    return "".join(figures)


class RulePlots:
    """Draws one rule on the sample that it was checked on. It needs `signals` to be non-empty."""

    def __init__(self, rule: FormulaCheck) -> None:
        self._rule, self._sample = rule, rule.sample
        self.signals = signals_of(rule.formula, rule.sample)

    @cached_property
    def _axis(self) -> Axis:
        return Axis.of(self._rule.formula, self._sample)

    @cached_property
    def _kinds(self) -> list[str]:
        """What gives each trace its colour: its label, or its verdict if no trace has a label."""
        if all(label is None for label in self._sample.labels):
            return [trace.verdict for trace in self._rule.traces]
        return [LABEL_NAMES[label] for label in self._sample.labels]

    @cached_property
    def heading(self) -> str:
        name = f"<b>{_text(self._rule.name)}</b>: " if self._rule.name else ""
        return name + _code(self._rule.formula)

    def overview(self) -> str:
        """Overlay some traces of each label, or of each verdict if there are no labels."""
        sample = self._sample
        windows = windows_in_all_traces(self._rule.formula, self._axis)
        kind_of, distances = np.array(self._kinds), self._distances_to_thresholds(windows)
        groups, legend = [], []
        for kind, colour in _COLOURS.items():
            members = np.flatnonzero(kind_of == kind)
            if chosen := _choose_traces(members, distances):
                groups.append([_Curve(sample.columns(index), colour) for index in chosen])
                part = f"{len(chosen)} of " if len(chosen) < len(members) else ""
                legend.append(_key("━", colour, f"{part}{len(members)} {kind}"))
        # In turns, so that no colour buries another.
        curves = [curve for turn in zip_longest(*groups) for curve in turn if curve]
        scale = self._axis.scale([curve.columns for curve in curves])
        rows = self._signal_rows(curves, scale, windows) + _window_rows(windows, scale)
        return self._figure(f"<div>{self.heading}</div>", legend, rows, curves)

    def trace(self, index: int, path: tuple[tuple[Formula, int], ...] = ()) -> str:
        """Draw one trace. `path` is that of its explanation, and ends at the deciding step."""
        columns = self._sample.columns(index)
        windows = windows_in_trace(self._rule.formula, self._axis, index, path)
        curve = _Curve(columns, _COLOURS[self._kinds[index]])
        step = path[-1][1] if path else None
        html = self._trace_figure("", curve, columns, windows, step)
        if step is not None and columns.stop - columns.start > 4 * _CLOSE_UP_STEPS:
            html += self.close_up(index, path)
        return html

    def close_up(self, index: int, path: tuple[tuple[Formula, int], ...]) -> str:
        """Draw the steps around the one at which the path of an explanation ends."""
        columns, step = self._sample.columns(index), path[-1][1]
        first = max(columns.start + step - _CLOSE_UP_STEPS // 2, columns.start)
        near = slice(first, min(first + _CLOSE_UP_STEPS, columns.stop))
        curve = _Curve(near, _COLOURS[self._kinds[index]])
        windows = windows_in_trace(self._rule.formula, self._axis, index, path)
        return self._trace_figure("close-up", curve, columns, windows, step)

    def _trace_figure(
        self, title: str, curve: _Curve, trace: slice, windows: list[Window], step: int | None
    ) -> str:
        """Draw a trace, or the part of it that the curve shows."""
        scale = self._axis.scale([curve.columns])
        rows = self._signal_rows([curve], scale, windows)
        rows += self._atom_rows(curve, scale) + _window_rows(windows, scale)
        legend = [f"<b>{title}</b>"] if title else []
        if step is not None:
            legend.append(_key("▍", _RED, f"step {step} decides"))
            for _, chart in rows:
                chart.highlight(self._axis.positions[trace.start + step], _RED)
        return self._figure("", legend, rows, [curve])

    def _distances_to_thresholds(self, windows: list[Window]) -> list[Numbers]:
        """Measure how near each trace's least and greatest value come to each threshold.

        The nearest traces show best why it lies there. Only the steps in its windows count.
        """
        distances = []
        for signal in self.signals[:_MOST_ROWS]:
            for threshold in signal.thresholds:
                spans = [span for w in windows if w.reads(threshold.atoms) for span in w.spans]
                for start, end in spans or [(0, np.inf)]:
                    inside = (self._axis.positions >= start) & (self._axis.positions <= end)
                    numbers = np.where(inside, signal.numbers, np.nan)
                    for extreme in np.fmin, np.fmax:
                        values = extreme.reduceat(numbers, self._sample.starts)
                        with np.errstate(all="ignore"):
                            distances.append(np.abs(values - threshold.level))
        return distances

    def _signal_rows(self, curves: list[_Curve], x: Scale, windows: list[Window]) -> list[Row]:
        rows = []
        opacity = 1.0 if len(curves) <= 2 else 0.55
        for signal in self.signals[:_MOST_ROWS]:
            margin = signal.tolerance or 0.0
            levels = [t.level + side * margin for t in signal.thresholds for side in (-1, 1)]
            values = np.concatenate([levels, *(signal.numbers[c.columns] for c in curves)])
            chart = Chart(x, Scale.around(values), _CHART_PIXELS)
            chart.axes()
            for window in windows:
                if any(window.reads(threshold.atoms) for threshold in signal.thresholds):
                    chart.bars(window.starts, window.ends, _GREEN, 0.14)
            for curve in curves:
                across = self._axis.positions[curve.columns]
                dots = len(curves) == 1 and len(across) <= _MOST_DOTS
                chart.curve(across, signal.numbers[curve.columns], curve.colour, opacity, dots=dots)
                chart.symbols(across[signal.lost[curve.columns]], "?", curve.colour)
            _draw_thresholds(chart, signal, windows)
            rows.append((_signal_title(signal), chart))
        return rows

    @cached_property
    def _other_atoms(self) -> dict[Formula, NDArray[np.int8]]:
        """The cells of the atoms that no chart shows: plain ones, and those that a `let` names."""
        drawn = {t.comparison for signal in self.signals for t in signal.thresholds}
        names = [name for name in self._rule.formula.atoms if name not in drawn][:_MOST_ROWS]
        return {atom(name): kleene.values(atom(name), self._sample)[0] for name in names}

    def _atom_rows(self, curve: _Curve, x: Scale) -> list[Row]:
        """Draw a bar for each of the other atoms, filled where it is true."""
        rows, across = [], self._axis.positions[curve.columns]
        # Each step reaches halfway to its neighbours.
        edges = np.concatenate([[x.low], (across[:-1] + across[1:]) / 2, [x.high]])
        for part, cells in self._other_atoms.items():
            chart, true = _bar(x), cells[curve.columns] == 1
            chart.bars(edges[:-1][true], edges[1:][true], curve.colour, 0.9)
            chart.symbols(across[cells[curve.columns] == UNKNOWN], "?", INK)
            rows.append((f"{_code(part)} is true in the filled steps", chart))
        return rows

    def _figure(
        self, heading: str, legend: list[str], rows: list[Row], curves: list[_Curve]
    ) -> str:
        """Stack charts with equal margins, so that a step is at the same place in each."""
        shown = [(s, curve.columns) for s in self.signals[:_MOST_ROWS] for curve in curves]
        keys = [*legend, f"across: {self._axis.name}"]
        if any(signal.lost[columns].any() for signal, columns in shown):
            keys.append("<b>?</b> lost reading")
        if any(np.isinf(signal.numbers[columns]).any() for signal, columns in shown):
            keys.append("▲▼ infinite")
        if left_out := len(self.signals[_MOST_ROWS:]):
            keys.append(f"{counted(left_out, 'more signal')} not drawn")
        left = _margin([label for _, chart in rows for label in chart.left_labels])
        right = _margin([label for _, chart in rows for label in chart.right_labels])
        html = heading + "".join(
            f'<span style="display: inline-block; margin-right: 14px">{key}</span>' for key in keys
        )
        for title, chart in rows:
            padding = f"2px {right}px {18 if chart.left_labels else 2}px {left}px"
            html += f'<div style="margin: 3px 0 0 {left}px">{title}</div>'
            html += f'<div style="padding: {padding}">{chart.svg()}</div>'
        style = "margin: 10px 0; max-width: 900px; font-size: 12px; overflow-wrap: anywhere"
        return f'<figure style="{style}">{html}</figure>'


def _choose_traces(members: NDArray[np.int64], distances: list[Numbers]) -> list[int]:
    """Choose the traces that come nearest to each threshold, then others at even intervals."""
    if len(members) <= _TRACES_PER_COLOUR:
        return list(members.tolist())
    nearest = [members[np.nan_to_num(d[members], nan=np.inf).argmin()] for d in distances]
    spread = members[np.linspace(0, len(members) - 1, _TRACES_PER_COLOUR).astype(int)]
    return list(dict.fromkeys(map(int, chain(nearest, spread))))[:_TRACES_PER_COLOUR]


def _draw_thresholds(chart: Chart, signal: Signal, windows: list[Window]) -> None:
    """Draw each threshold as a dashed line that is solid in its windows, on its tolerance band."""
    finite = [threshold for threshold in signal.thresholds if np.isfinite(threshold.level)]
    for threshold in finite:
        level = threshold.level
        if signal.tolerance:
            chart.box(INK, 0.16, y=(level - signal.tolerance, level + signal.tolerance))
        chart.level(level, 'stroke-dasharray="5 4"')
        for window in windows:
            if window.reads(threshold.atoms):
                for span in chart.visible(window.starts, window.ends):
                    chart.level(level, 'stroke-width="2"', span)
    chart.label_levels([(t.level, f"{t.comparator} {number_text(t.level)}") for t in finite])


def _signal_title(signal: Signal) -> str:
    """Name a signal, the atoms that `let` makes from it, and its tolerance."""
    title = f"<b>{_code(write_term(signal.term))}</b>"
    names = (name for t in signal.thresholds for name in t.atoms if name != t.comparison)
    if defined := [_code(atom(name)) for name in dict.fromkeys(names)]:
        title += f", for {', '.join(defined)}"
    if signal.tolerance is None:
        return title + "; its tolerance depends on the readings, and is not drawn"
    if signal.tolerance:
        return title + f"; grey band: tolerance ±{number_text(signal.tolerance)}"
    return title


def _window_rows(windows: list[Window], x: Scale) -> list[Row]:
    """Draw a bar for each window. One without an origin gets a grey bar of its length."""
    rows = []
    for window in windows[:_MOST_ROWS]:
        chart = _bar(x)
        chart.bars(window.starts, window.ends, _GREEN, 0.6)
        if window.length is not None:
            # It shows only a length, so in a close-up it starts at the left edge.
            start = max(x.low, 0)
            chart.box(INK, 0.35, (start, start + window.length))
        rows.append((f"{_code(window.operator)} {_text(window.caption)}", chart))
    return rows


def _bar(x: Scale) -> Chart:
    chart = Chart(x, Scale(0, 1), _BAR_PIXELS)
    chart.box(INK, 0.05)
    return chart


def _margin(labels: list[str]) -> int:
    return _PIXELS_PER_CHARACTER * (max(map(len, labels), default=0) + 1)


def _key(symbol: str, colour: str, text: str) -> str:
    return f'<b style="color: {colour}">{symbol}</b> {text}'


def _text(value: object) -> str:
    return escaped(shortened(str(value), _MOST_CHARACTERS))


def _code(value: object) -> str:
    return f"<code>{_text(value)}</code>"
