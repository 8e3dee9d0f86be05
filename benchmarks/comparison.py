"""Our rules beside the comparators, on random truths: `python -m benchmarks.comparison`."""

import argparse
import json
import os
from statistics import mean

from lasdesign_core.basics.settings import ONE_THREAD

os.environ.update(ONE_THREAD)

import numpy as np
from scipy.special import expit, logit

from lasdesign_core import Performance, Scenario, simulate
from tests.scenarios import CASES

DOSES = [1, 2, 3, 4, 5]
# One guess for every truth: toxicity from 5 to 45 %, and efficacy from 20 to 60 %.
TRIAL = Scenario(
    {
        "patients": 36,
        "target_toxicity": 0.35,
        "doses": {"values": DOSES},
        "model": {"kind": "continuation-ratio", "a1": -3.63, "b1": 0.686, "a2": -1.83, "b2": 0.448},
        "conduct": {"utility": {"neither": 0, "both": 0}},
    }
)
RULES = ["adaptive", "guarded", "fixed", "boin12", "boin", "3+3"]


def random_truths(count: int, seed: int, doses: list[int] = DOSES) -> list[dict]:
    """Toxicity rises by uneven steps. Efficacy rises, levels off, or peaks and falls."""
    random, truths, step = np.random.default_rng(seed), [], np.arange(len(doses))
    for number in range(count):
        rises = (
            np.cumsum(random.gamma(2, 0.5, len(doses))) * random.uniform(0.25, 1.0) * 5 / len(doses)
        )
        toxicity = expit(
            logit(random.uniform(0.01, 0.2 if random.random() < 0.85 else 0.55)) + rises - rises[0]
        )
        shape = random.choice(["rises", "rises", "levels off", "falls"])
        peak = len(doses) - 1 if shape == "rises" else random.integers(len(doses) - 1)
        climb = (
            np.cumsum(random.gamma(2, 0.5, len(doses))) * random.uniform(0.2, 0.9) * 5 / len(doses)
        )
        below = np.where((step > peak) & (shape == "levels off"), 0, np.abs(climb - climb[peak]))
        efficacy = expit(logit(random.uniform(0.15, 0.85)) - below)
        truths.append(
            {
                "name": f"{number + 1}: {shape}",
                "doses": doses,
                "toxicity": toxicity,
                "efficacy": efficacy,
            }
        )
    return truths


def published_truths() -> list[dict]:
    bank = json.loads((CASES / "conduct" / "truths.json").read_text("utf-8"))["scenarios"]
    return [
        {
            "name": each["id"],
            "doses": DOSES,
            "toxicity": each["toxicity"],
            "efficacy": each["efficacy"],
        }
        for each in bank
        if len(each["toxicity"]) == len(DOSES)
    ]


def row(rule: str, results: list[Performance]) -> str:
    own = [each for each in results if each.rule == rule]
    shares = [
        [each.right.value for each in own if each.has_right_dose or not only]
        for only in (False, True)
    ]
    counts = [
        mean(getattr(each, name).value for each in own)
        for name in ("toxicities", "successes", "overdosed", "size")
    ]
    cells = [f"{100 * mean(each):.1f}" for each in shares] + [f"{count:.1f}" for count in counts]
    return f"| `{rule}` | {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.comparison", description=__doc__)
    parser.add_argument("--truths", type=int, default=200)
    parser.add_argument("--seed", type=int, default=2027, help="draws the truths and the patients")
    parser.add_argument("--trials", type=int, default=500)
    parser.add_argument("--workers", type=int, default=2)
    given = parser.parse_args()
    for title, truths in (
        ("Random", random_truths(given.truths, given.seed)),
        ("Published", published_truths()),
    ):
        results = simulate(
            TRIAL, RULES, truths, trials=given.trials, seed=given.seed, workers=given.workers
        )
        with_dose = sum(each.has_right_dose for each in results) // len(RULES)
        print(f"\n{title} truths: {len(truths)}, of which {with_dose} have a right dose\n")
        print(
            "| rule | right choice, % | where a dose is right | toxicities | successes | above φ | "
            "size |"
        )
        print("|---" * 7 + "|", *(row(rule, results) for rule in RULES), sep="\n")


if __name__ == "__main__":
    main()
