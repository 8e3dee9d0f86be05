"""Pictures for paper. They repeat what a table or the text beside them says."""

import io
from typing import TYPE_CHECKING, Any

from lasdesign_core.analysis.observations import BOTH, EFFICACY, PENDING, TOXIC, UNEVALUABLE
from lasdesign_core.conduct.next_step import Review
from lasdesign_core.output.axis import BLUE, GREEN, GREY, VERMILION

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_INCHES, _DOTS = 6.7, 170
_MOST_NAMED = 48
# A marker, its colour, its filling and its words. Shapes differ, so a grey copy can be read too.
_TOXIC = "X", VERMILION, VERMILION, "toxicity"
_SAFE = "o", GREY, GREY, "no toxicity"
_MARKS = {
    TOXIC: _TOXIC,
    BOTH: _TOXIC,
    EFFICACY: ("D", GREEN, GREEN, "response, no toxicity"),
    PENDING: ("o", BLUE, "white", "pending"),
    UNEVALUABLE: ("s", GREY, "white", "not evaluable"),
}


def new_figure(height: float) -> "Figure":
    from matplotlib.figure import Figure  # Slow to load, and only papers need it.

    return Figure((_INCHES, height), _DOTS, layout="constrained")


def literal(text: str) -> str:
    """Matplotlib reads what stands between dollar signs as a formula."""
    return text.replace("$", r"\$")


def tidy_axes(axes: Any) -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(labelsize=7.5, length=2)


def as_png(figure: "Figure") -> bytes:
    figure.savefig(content := io.BytesIO(), format="png", metadata={"Software": None})
    return content.getvalue()


def patient_figure(review: Review) -> bytes:
    """Each patient in the order of treatment, at their dose and with their outcome."""
    ladder, patients = review.ladder, review.now.course.patients
    rungs = range(min(each.rung for each in patients), max(each.rung for each in patients) + 1)
    figure = new_figure(min(3.2, 1.1 + 0.19 * len(rungs)))
    tidy_axes(axes := figure.subplots())
    for mark in dict.fromkeys([_SAFE, *_MARKS.values()]):
        own = [
            (n, each.rung)
            for n, each in enumerate(patients, 1)
            if _MARKS.get(each.state, _SAFE) == mark
        ]
        if own:
            shape, edge, filling, words = mark
            size = 6.5 if len(patients) <= _MOST_NAMED else 3.5
            axes.plot(*zip(*own, strict=True), shape, mec=edge, mfc=filling, ms=size, label=words)
    axes.set_yticks(rungs, [literal(ladder.name(rung)) for rung in rungs])
    axes.set(ylim=(rungs[0] - 0.6, rungs[-1] + 0.6), xlim=(0.3, max(12, len(patients)) + 0.7))
    axes.grid(axis="y", color="0.9")
    if len(patients) <= _MOST_NAMED:
        names = [literal((each.outcome.id or str(n))[-12:]) for n, each in enumerate(patients, 1)]
        axes.set_xticks(
            range(1, len(names) + 1), names, fontsize=6.5, rotation=90 * (max(map(len, names)) > 2)
        )
    figure.legend(loc="outside upper right", ncols=5, frameon=False, fontsize=7.5)
    return as_png(figure)
