"""Each model's probabilities as its definition states them, with none of the product's code."""

import numpy as np
from scipy.integrate import quad
from scipy.optimize import brentq
from scipy.special import expit, ndtr

CDFS = {
    "logit": expit,
    "probit": ndtr,
    "cloglog": lambda u: 1 - np.exp(-np.exp(u)),
    "loglog": lambda u: np.exp(-np.exp(-u)),
}
TWO_CURVES = {"a1": -4, "b1": 0.05, "a2": -1.5, "b2": 0.04}
CATEGORICAL = {
    "continuation-ratio": {"kind": "continuation-ratio", **TWO_CURVES},
    "log dose": {
        "kind": "continuation-ratio",
        **{"a1": -8, "b1": 1.8, "a2": -4, "b2": 1.3, "dose_scale": "log", "dose_offset": 2},
    },
    **{
        f"{first} and {second}": {
            "kind": "contingent-response",
            **TWO_CURVES,
            **{"toxicity_link": first, "efficacy_link": second},
        }
        for first, second in [
            ("probit", "cloglog"),
            ("cloglog", "loglog"),
            ("loglog", "logit"),
            ("logit", "probit"),
        ]
    },
    "cox": {
        "kind": "cox-bivariate",
        **{"a11": -7, "b11": 0.16, "a10": -2.5, "b10": 0.1, "a01": -4, "b01": 0.08},
    },
    **{
        f"probit with rho {rho}": {"kind": "bivariate-probit", **TWO_CURVES, "rho": rho}
        for rho in (-0.6, 0, 0.5)
    },
    **{
        link: {
            "kind": "multinomial-logit",
            "link": link,
            "coefficients": coefficients,
            "outcomes": ["no_response", "success", "toxicity", "toxicity"],
        }
        for link, coefficients in {
            "cumulative": [[1, -0.06], [3, -0.05, -1e-4], [5, -0.05]],
            "continuation": [[1, -0.06], [3, -0.03, -2e-4], [0.5]],
            "adjacent": [[1, -0.06], [3, -0.03, -2e-4], [1, -0.01]],
            "baseline": [[5, -0.11], [4, -0.03, -2e-4], [1, -0.01]],
        }.items()
    },
    "logistic": {"kind": "logistic", "a": -4.5, "b": 0.07},
}
CONTINUOUS = {
    "emax": {"kind": "emax", "e0": 0.5, "emax": 3, "ed50": 25},
    "sigmoid-emax": {"kind": "sigmoid-emax", "e0": 0.5, "emax": -2, "ed50": 40, "hill": 2.5},
}


def probabilities(keys, dose, theta):
    """In the order no response, success, then the toxic categories."""
    kind = keys["kind"]
    x = np.log(dose + keys.get("dose_offset", 0)) if keys.get("dose_scale") == "log" else dose
    if kind == "multinomial-logit":
        ends = np.cumsum([len(polynomial) for polynomial in keys["coefficients"]])
        logits = [np.polyval(part[::-1], x) for part in np.split(theta, ends[:-1])]
        return _multinomial(keys["link"], np.array(logits))
    eta = theta[::2] + theta[1::2] * x
    if kind == "logistic":
        return expit([-eta[0], eta[0]])
    if kind == "cox-bivariate":
        odds = np.exp([0, eta[1], eta[2], eta[0]])
        return odds / odds.sum()
    if kind == "bivariate-probit":
        return np.array(
            [
                _quadrant(toxic * eta[0], effective * eta[1], toxic * effective * keys["rho"])
                for toxic in (-1, 1)
                for effective in (-1, 1)
            ]
        )
    toxic = CDFS[keys.get("toxicity_link", "logit")](eta[0])
    effective = CDFS[keys.get("efficacy_link", "logit")](eta[1])
    return np.array([(1 - toxic) * (1 - effective), (1 - toxic) * effective, toxic])


def _quadrant(h, k, rho):
    def density(u):
        return np.exp(-u * u / 2) / np.sqrt(2 * np.pi) * ndtr((k - rho * u) / np.sqrt(1 - rho**2))

    return quad(density, -12, h, epsabs=1e-15, epsrel=1e-12)[0]


def _multinomial(link, logits):
    if link == "cumulative":
        return np.diff([0, *expit(logits), 1])
    if link == "continuation":
        return np.append(expit(logits), 1) * np.cumprod([1, *expit(-logits)])
    against_last = logits if link == "baseline" else np.cumsum(logits[::-1])[::-1]
    odds = np.exp(np.append(against_last, 0))
    return odds / odds.sum()


def target_dose(keys, name, theta):
    def excess(dose):
        if name == "mtd":
            cells = probabilities(keys, dose, theta)
            return cells[min(2, len(cells) - 1) :].sum() - 0.3
        above, below = (probabilities(keys, dose + h, theta)[1] for h in (5e-3, -5e-3))
        return above - below

    return brentq(excess, 10, 100, xtol=1e-11)


def mean_response(dose, theta):
    e0, emax, ed50, hill = (*theta, 1)[:4]
    return e0 + emax * dose**hill / (ed50**hill + dose**hill)


def slopes(function, theta, step=1e-6):
    """Central differences, one row per parameter."""
    steps = step * np.where(theta == 0, 1, np.abs(theta))
    return np.array(
        [
            (function(theta + change) - function(theta - change)) / (2 * change.sum())
            for change in np.diag(steps)
        ]
    )


def fisher_information(cells, theta):
    """Σ ∇p ∇pᵀ / p over the categories of `cells(theta)`."""
    gradients, chances = slopes(cells, theta), cells(theta)
    possible = chances > 1e-200
    return (gradients[:, possible] / chances[possible]) @ gradients[:, possible].T
