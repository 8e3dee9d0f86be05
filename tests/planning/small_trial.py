"""A trial small enough that every allocation can be listed."""

SMALL = {
    "patients": 6,
    "doses": {"values": [10, 30, 45, 80]},
    "model": {"kind": "continuation-ratio", "a1": -4, "b1": 0.05, "a2": -1.5, "b2": 0.05},
    "costs": {"toxicity": 10, "setup_per_unit": 0.1},
}


def rule(kind, **keys):
    return {"kind": kind, **keys}
