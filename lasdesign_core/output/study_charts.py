"""Charts that are not over one design: trade-offs, sensitivity and simulated distributions."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from lasdesign_core.output.axis import (
    BLUE,
    DASHES,
    GREY,
    ORANGE,
    SERIES,
    VERMILION,
    Chart,
    DoseAxis,
    as_text,
    axis,
    layout,
)
from lasdesign_core.planning.characteristics import Selection
from lasdesign_core.planning.frontier import Sweep
from lasdesign_core.quantities import Floats, round_step
from lasdesign_core.result import Result
from lasdesign_core.trial import FAILURE, Trial


def measures(trial: Trial) -> dict[str, str]:
    """The result's fields that are worth a chart, with their titles."""
    shown = {"efficiency": "Efficiency"}
    shown |= {"expected_failures": "Expected failures"} if trial.has(FAILURE) else {}
    return shown | ({"cost": "Cost"} if trial.has_costs else {})


def _measure_axis(trial: Trial, measure: str) -> dict[str, Any]:
    return axis(measures(trial)[measure], tickformat=".1~%" if measure == "efficiency" else None)


def _rule(at: float, vertical: bool, text: str) -> dict[str, Any]:
    ends = (
        {"x0": at, "x1": at, "yref": "paper", "y0": 0, "y1": 1}
        if vertical
        else {"y0": at, "y1": at, "xref": "paper", "x0": 0, "x1": 1}
    )
    label = {"text": text, "textposition": "end", "font": {"color": GREY, "size": 12}}
    return {
        "type": "line",
        "line": {"color": GREY, "width": 1, "dash": "dash"},
        "label": label
        | ({"textangle": 0, "xanchor": "left", "yanchor": "top"} if vertical else {}),
    } | ends


def frontier_chart(
    sweep: Sweep, points: Mapping[float, Result], span: Sequence[float], measure: str, height: int
) -> Chart:
    """Each design stays allowed under every looser limit, so the guarantee is a staircase."""
    trial, rule = sweep.scenario.trial, sweep.scenario.constraints[sweep.position]
    solved = sorted(
        (value, result) for value, result in points.items() if getattr(result, measure) is not None
    )
    x, y = [value for value, _ in solved], [getattr(result, measure) for _, result in solved]
    trace = {
        "type": "scatter",
        "mode": "lines+markers" if sweep.limit.monotone else "markers",
        "x": x,
        "y": y,
        "cliponaxis": False,
    }
    trace |= {
        "line": {"shape": "hv" if sweep.limit.is_upper else "vh", "color": BLUE, "width": 1.5}
    }
    trace |= {
        "marker": {
            "size": 11,
            "color": BLUE,
            "symbol": ["circle" if r.status == "optimal" else "circle-open" for _, r in solved],
        }
    }
    trace |= {
        "hovertemplate": "%{x}: %{y}<extra>Click to make it the plan</extra>",
        "unselected": {"marker": {"opacity": 1}},
    }
    now = getattr(rule, sweep.limit.key)
    low, high = min(*span, now), max(*span, now)
    margin = 0.04 * (high - low) or 1
    frame = layout(
        height,
        xaxis=axis(
            f"{rule.title}: {sweep.limit.label.lower()}", range=[low - margin, high + margin]
        ),
        yaxis=_measure_axis(trial, measure),
        shapes=[_rule(now, True, " plan")],
    )
    return {
        "data": [trace],
        "layout": frame | {"clickmode": "event+select", "hovermode": "closest"},
    }


def sensitivity_chart(
    trial: Trial,
    curves: Mapping[str, list[tuple[float, Result]]],
    measure: str,
    title: str,
    limit: float | None,
    height: int,
) -> Chart:
    """One line per curve of the model, with a cross where a constraint would break."""
    data, broken = [], []
    for index, (name, points) in enumerate(curves.items()):
        colour = (ORANGE, BLUE, *SERIES[2:])[index % len(SERIES)]
        data.append(
            {
                "type": "scatter",
                "mode": "lines+markers",
                "name": as_text(name[:1].upper() + name[1:]),
            }
            | {"x": [x for x, _ in points], "y": [getattr(result, measure) for _, result in points]}
            | {"line": {"color": colour, "dash": DASHES[index % len(DASHES)]}}
        )
        broken += [(x, getattr(result, measure)) for x, result in points if result.violated]
    data.append(
        {"type": "scatter", "mode": "markers", "name": "A limit breaks", "hoverinfo": "skip"}
        | {"x": [x for x, _ in broken], "y": [y for _, y in broken]}
        | {"marker": {"symbol": "x-thin", "size": 11, "line": {"color": VERMILION, "width": 2}}}
    )
    shapes = [] if limit is None else [_rule(limit, False, "limit")]
    legend = {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "font": {"size": 11}}
    return {
        "data": data,
        "layout": layout(
            height,
            xaxis=axis(title),
            yaxis=_measure_axis(trial, measure),
            shapes=shapes,
            legend=legend,
        ),
    }


def _share_chart(
    bars: list[tuple[str, list[float], list[float]]],
    xaxis: dict[str, Any],
    height: int,
    **keys: object,
) -> Chart:
    data = [
        {
            "type": "bar",
            "name": as_text(name),
            "x": x,
            "y": y,
            "marker": {"color": SERIES[index % len(SERIES)]},
        }
        for index, (name, x, y) in enumerate(bars)
    ]
    return {
        "data": data,
        "layout": layout(
            height,
            xaxis=xaxis,
            yaxis=axis("Share of trials", tickformat=".0%"),
            showlegend=len(bars) > 1,
            **keys,
        ),
    }


def distribution_chart(
    samples: Mapping[str, Floats], title: str, limit: float | None, height: int
) -> Chart:
    together = np.concatenate(list(samples.values()))
    step = round_step(float(np.ptp(together)) / 16)
    step = max(step, 1.0) if np.array_equal(together, np.rint(together)) else step
    bars = []
    for name, values in samples.items():
        bins, counts = np.unique(np.ceil(values / step - 1e-9), return_counts=True)
        bars.append(
            (
                name,
                (bins * step - (step - min(step, 1)) / 2).tolist(),
                (counts / len(values)).tolist(),
            )
        )
    return _share_chart(
        bars,
        axis(title, showgrid=False),
        height,
        shapes=[] if limit is None else [_rule(limit, True, " limit")],
    )


def selection_chart(scale: DoseAxis, designs: Mapping[str, list[Selection]], height: int) -> Chart:
    bars = []
    for name, selection in designs.items():
        for group in dict.fromkeys(choice.group for choice in selection):
            chosen = [
                choice for choice in selection if choice.group == group and choice.dose is not None
            ]
            doses = scale.place(np.array([choice.dose for choice in chosen], dtype=float))
            bars.append(
                (
                    f"{name}, {group}" if group else name,
                    doses.tolist(),
                    [choice.share.value for choice in chosen],
                )
            )
    return _share_chart(bars, scale.settings(), height)
