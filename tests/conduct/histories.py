"""Trials under way, careless ones too, and a check of the guard that shares no code with it."""

import math

import numpy as np
from scipy.optimize import isotonic_regression
from scipy.stats import beta

from lasdesign_core import Scenario

DOSES = [10, 20, 40, 80, 160, 240]
CURVES = {"a1": -5.2, "b1": 0.92, "a2": -4.0, "b2": 0.85, "dose_scale": "log"}
SIX_DOSES = Scenario(
    {
        "name": "Six doses",
        "patients": 36,
        "target_toxicity": 0.35,
        "doses": {"values": DOSES, "unit": "mg"},
        "model": {"kind": "continuation-ratio"} | CURVES,
        "constraints": [{"kind": "cohort", "size": 3}],
    }
)
_LOG = {"dose_scale": "log", "dose_offset": 5}
_MODELS = [
    {"kind": "continuation-ratio"} | CURVES | _LOG,
    {"kind": "contingent-response", "toxicity_link": "cloglog"} | CURVES | _LOG,
    {"kind": "logistic", "a": -5.2, "b": 0.92} | _LOG,
    {"kind": "bivariate-probit", "a1": -3, "b1": 0.55, "a2": -2.4, "b2": 0.5, "rho": 0.2} | _LOG,
    {"kind": "cox-bivariate", "a11": -8, "b11": 1.6, "a10": -4, "b10": 0.85, "a01": -5, "b01": 0.9}
    | _LOG,
]
_RULES = [
    {"kind": "toxicity-cap", "max": 0.3},
    {"kind": "expected-toxicities", "max": 5},
    {"kind": "dose-count", "min": 3},
    {"kind": "patients-per-dose", "max": 12},
    {"kind": "spacing", "ratio": 3},
    {"kind": "budget", "max": 120},
    {"kind": "region", "to": 10, "min_patients": 6},
    {"kind": "no-skipping"},
]


def patients(*cohorts):
    """From (dose, letters): N neither, E efficacy, T toxicity, B both, ? pending."""
    return [
        {"dose": dose, "toxicity": None}
        if letter == "?"
        else {"dose": dose, "toxicity": letter in "TB", "efficacy": letter in "EB"}
        for dose, letters in cohorts
        for letter in letters
    ]


def random_scenario(random, groups=False):
    steps = DOSES[: random.integers(2, 5 if groups else 7)]
    conduct = {
        "rule": ("adaptive", "guarded")[random.integers(2)],
        "cohort": int(random.choice([1, 2, 3, 3, 3, 4])),
    }
    if random.random() < 0.25:
        conduct["start"] = steps[1]
    size = int(random.integers(3, 9) * conduct["cohort"] + random.choice([0, 0, 1]))
    return Scenario(
        {
            "patients": size if random.random() < 0.85 else {"min": size - 2, "max": size + 4},
            "target_toxicity": float(random.choice([0.2, 0.25, 0.3, 0.35])),
            "doses": {"values": [0] * (random.random() < 0.25) + steps},
            "model": _MODELS[random.integers(len(_MODELS))],
            "groups": [{"name": "a"}, {"name": "b", "shift": {}}] * groups,
            "criterion": [{"kind": "D"}, {"kind": "I"}, {"kind": "c", "target": "mtd"}][
                random.integers(3)
            ],
            "costs": {"per_patient": 3, "toxicity": 5, "setup": 4},
            "constraints": [
                _RULES[k] for k in random.permutation(len(_RULES))[: random.integers(4)]
            ],
            "conduct": conduct,
        }
    )


def random_history(random, scenario):
    """Cohorts of any size that may skip doses, leave the grid, or ignore toxicities."""
    grid, rows = scenario.trial.grid.tolist(), []
    risk, place = random.choice([0.05, 0.25, 0.5, 0.9]), int(grid[0] == 0)
    for _ in range(random.integers(7)):
        dose = grid[place] + 3 * (random.random() < 0.04)
        group = (
            {"group": str(random.choice(names))} if (names := scenario.trial.group_names) else {}
        )
        for _ in range(random.choice([1, 2, 3, 3, 3, 3, 5])):
            known = {"toxicity": bool(random.random() < risk * (place + 1) / len(grid))}
            known["efficacy"] = [True, False, False, None][random.integers(4)]
            unknown = {"toxicity": None, "evaluable": bool(random.random() < 0.8)}
            rows.append({"dose": dose} | group | (known if random.random() < 0.95 else unknown))
        place = int(np.clip(place + random.choice([-1, 0, 0, 1, 1, 1, 2]), 0, len(grid) - 1))
    return rows


def standing(scenario, rows):
    """By the four rules, one dose at a time: the allowed steps, the closed ones, and whether to
    wait.
    """
    phi, conduct = scenario.trial.target_toxicity, scenario.to_dict().get("conduct", {})
    steps, cohort = (
        [dose for dose in scenario.trial.grid.tolist() if dose],
        conduct.get("cohort", 3),
    )
    up, down = (
        math.log((1 - s) / (1 - t)) / math.log(t * (1 - s) / (s * (1 - t)))
        for s, t in ((0.6 * phi, phi), (phi, 1.4 * phi))
    )
    seen, pending = {}, set()
    for row in rows:
        if row["dose"] and row["toxicity"] is not None:
            seen.setdefault(row["dose"], []).append(row["toxicity"])
        elif row["dose"] and row.get("evaluable", True):
            pending.add(row["dose"])
    tried = sorted(seen)
    n, y = ([f(seen[dose]) for dose in tried] for f in (len, sum))
    rates = dict(
        zip(tried, isotonic_regression(np.divide(y, n), weights=n).x if n else [], strict=True)
    )
    closing = [
        d
        for d, k, m in zip(tried, y, n, strict=True)
        if m >= 3 and beta.sf(phi, 1 + k, 1 + m - k) > 0.95
    ]
    closed = [step for step in steps if closing and step >= closing[0]]
    reach = tried[-1] if tried else 0
    if tried and n[-1] >= cohort:
        reach = min((step for step in steps if step > reach), default=reach)
    allowed = [
        step
        for step in steps
        if step not in closed
        and step <= max(reach, conduct.get("start", steps[0]))
        and not any(dose < step and rate > up for dose, rate in rates.items())
        and not (rates.get(step, 0) > down and step != steps[0])
    ]
    given = max([*tried, *pending], default=None)
    return allowed, closed, given in pending and len(seen.get(given, ())) < cohort


def check_advice(scenario, rows, advice):
    """`advice` is the JSON form of a next step."""
    everyone = standing(scenario, rows)
    own = {
        name: standing(scenario, [row for row in rows if row.get("group") == name])
        for name in scenario.trial.group_keys
    }
    allowed = {
        name: [step for step in each[0] if step in everyone[0]] for name, each in own.items()
    }
    assert set(everyone[1]) <= set(advice["closed"])
    assert any(character.isdigit() for character in advice["reason"])
    if not any(allowed.values()):
        assert advice["decision"] in ("stop", "finished")
    if advice["highest_allowed"] is not None:
        assert advice["highest_allowed"] in {steps[-1] for steps in allowed.values() if steps}
    if advice["selected"] is not None:
        assert advice["selected"] in everyone[0]
        assert any(
            row["dose"] == advice["selected"] and row["toxicity"] is not None for row in rows
        )
    if advice["decision"] != "treat":
        assert (advice["dose"], advice["remaining"]) == (None, None)
        return
    assert not everyone[2]
    assert not own[advice["group"]][2]
    assert advice["dose"] == 0 or advice["dose"] in allowed[advice["group"]]
    coming = advice["remaining"]["allocation"]
    smallest, largest = scenario.trial.size
    assert smallest <= len(rows) + sum(arm["patients"] for arm in coming) <= largest
    assert any(
        arm["dose"] == advice["dose"] and arm["patients"] >= advice["patients"] for arm in coming
    )
    for arm in coming:
        steps = allowed[arm.get("group")]
        seen = [
            row["dose"]
            for row in rows
            if row.get("group") == arm.get("group") and row["toxicity"] is not None
        ]
        # A plan looks beyond the allowed steps only while the guard lets the trial climb.
        assert arm["dose"] in (0, *steps) or steps[-1] > max(seen, default=0)
        assert arm["dose"] not in everyone[1] + own[arm.get("group")][1]
