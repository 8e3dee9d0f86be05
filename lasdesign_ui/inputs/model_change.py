"""Going from one model to another, and setting aside what the new one cannot have."""

import re
from dataclasses import dataclass, field
from typing import Any

from lasdesign_core.basics.errors import InputError, Mistake
from lasdesign_core.scenario.constraints import CONSTRAINTS
from lasdesign_core.scenario.models import MODELS
from lasdesign_core.scenario.models.guesses import CURVES, takes_guesses
from lasdesign_core.scenario.scenario import Scenario
from lasdesign_ui.state.session import replaced, session
from lasdesign_ui.state.stored import Draft


@dataclass(slots=True)
class ModelsLeft:
    by_kind: dict[str, Draft] = field(default_factory=dict)


def switch_model(kind: str) -> None:
    """Each model comes back with the values that it was left with."""
    state = session()
    left = state.kept(ModelsLeft).by_kind
    left[state.draft["model"]["kind"]] = state.draft
    start = left.get(kind, MODELS[kind].example)
    # Doses carry over between models of dose; a table of points brings its own.
    has_doses = "doses" in MODELS[kind].example
    keeps_doses = has_doses and "doses" in MODELS[state.draft["model"]["kind"]].example
    doses = state.draft.get("doses") if keeps_doses else start.get("doses")
    model, old = {"kind": kind} | start["model"], state.draft["model"]
    curves = CURVES[: takes_guesses(kind)]
    if curves and all(curve in old for curve in curves):
        # The guesses are the user's, whichever model is fitted to them.
        own = {
            key: value
            for key, value in model.items()
            if key not in (*MODELS[kind].parameter_keys, *CURVES) and not key.startswith("dose_")
        }
        model = own | {
            key: value for key, value in old.items() if key in curves or key.startswith("dose_")
        }
    adopt_model(model, doses)


def adopt_model(model: dict[str, Any], doses: dict[str, Any] | None) -> None:
    state = session()
    draft = replaced(state.draft | {"model": model}, ("doses",), doses)
    changes = []
    while mended := _mend_first(draft):
        draft, change = mended
        changes.append(change)
    notice = f"To fit this model, {', '.join(changes)}. Undo brings everything back."
    state.change(draft, notice if changes else "")


def _mend_first(draft: Draft) -> tuple[Draft, str] | None:
    try:
        Scenario(draft)
    except InputError as error:
        return next(filter(None, (_mend(draft, mistake) for mistake in error.mistakes)), None)
    return None


def _mend(draft: Draft, mistake: Mistake) -> tuple[Draft, str] | None:
    part, *rest = re.split(r"[.\[\]]+", mistake.field)
    if part == "constraints" and rest:
        keys = draft[part][index := int(rest[0]) - 1]
        if keys.get("enabled", True):
            title = CONSTRAINTS[keys["kind"]].title
            return replaced(draft, (part, index, "enabled"), False), f"“{title}” was switched off"
    if part == "costs" and rest and rest[0] in draft.get(part, {}):
        name = rest[0].replace("_", " ")
        return replaced(draft, (part, rest[0]), None), f"the cost “{name}” was set to 0"
    if part == "groups" and any("shift" in group for group in draft.get(part, [])):
        groups = [replaced(group, ("shift",), None) for group in draft[part]]
        return draft | {part: groups}, "the groups' shifts were set to 0"
    dropped = {
        "criterion": "the aim became all parameters",
        "groups": "the patient groups were removed",
        "conduct": "the settings for running the trial were removed",
        "uncertainty": "the parameter sets were removed",
    }
    if part in dropped and part in draft:
        return replaced(draft, (part,), None), dropped[part]
    return None
