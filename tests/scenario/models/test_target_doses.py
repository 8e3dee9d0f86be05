import numpy as np
import pytest
from scipy.optimize import brentq

from lasdesign_core import InputError
from lasdesign_core.scenario.models import MODELS
from lasdesign_core.scenario.schema import parse_kind
from tests.scenario.models import textbook
from tests.scenario.models.textbook import CATEGORICAL, CONTINUOUS

DOSES = np.linspace(0, 100, 11)


@pytest.mark.parametrize(
    ("name", "target"),
    [(name, "mtd") for name in CATEGORICAL]
    + [(name, "obd") for name in CATEGORICAL if name != "logistic"],
)
def test_target_dose_and_its_gradient_agree_with_finite_differences(name, target):
    keys = CATEGORICAL[name]
    model = parse_kind(MODELS, keys)
    dose, gradient = model.target(target, 0.3, DOSES, model.theta)
    assert dose == pytest.approx(textbook.target_dose(keys, target, model.theta), rel=1e-6)
    expected = textbook.slopes(lambda t: textbook.target_dose(keys, target, t), model.theta, 1e-4)
    assert gradient * model.theta == pytest.approx(expected * model.theta, rel=1e-4, abs=1e-3)


@pytest.mark.parametrize("name", CONTINUOUS)
def test_effective_dose_and_its_gradient_agree_with_finite_differences(name):
    def effective(theta):
        wanted = theta[0] + 0.8 * theta[1]
        return brentq(lambda x: textbook.mean_response(x, theta) - wanted, 0, 1e4, xtol=1e-12)

    model = parse_kind(MODELS, CONTINUOUS[name])
    dose, gradient = model.target("ed", 0.8, DOSES, model.theta)
    assert dose == pytest.approx(effective(model.theta))
    assert gradient == pytest.approx(textbook.slopes(effective, model.theta), abs=1e-5)


@pytest.mark.parametrize("name", [n for n, keys in CATEGORICAL.items() if "link" not in keys])
@pytest.mark.parametrize("doses", [[1, 2], [40], [500, 600], [0, 1e5]], ids=str)
def test_a_target_does_not_depend_on_the_doses_on_offer(name, doses):
    model = parse_kind(MODELS, CATEGORICAL[name])
    for target in model.targets:
        dose, _ = model.target(target, 0.3, np.array(doses, dtype=float), model.theta)
        assert dose == pytest.approx(model.target(target, 0.3, DOSES, model.theta)[0])


def toxicity_with_logit(roots):
    coefficients = np.polynomial.Polynomial.fromroots(roots).coef / 1e4
    keys = {"link": "baseline", "outcomes": ["toxicity", "success"]}
    return parse_kind(MODELS, {"kind": "multinomial-logit", "coefficients": [coefficients], **keys})


@pytest.mark.parametrize("roots", [(12, 30, 55), (12, 18, 55), (-40, -20, 12)])
def test_the_mtd_of_a_wavy_curve_is_its_lowest_crossing_among_the_doses(roots):
    model = toxicity_with_logit(roots)
    assert model.target("mtd", 0.5, DOSES, model.theta)[0] == pytest.approx(12)


@pytest.mark.parametrize(
    ("keys", "target", "message"),
    [
        ({"kind": "logistic", "a": 1, "b": -0.1}, "mtd", "never rises through 30 %"),
        ({"kind": "logistic", "a": -3, "b": 0}, "mtd", "never rises through 30 %"),
        (CATEGORICAL["logistic"], "obd", "no such target"),
        (CATEGORICAL["cox"] | {"b10": 0.3}, "obd", "success has no peak"),
        (CONTINUOUS["emax"], "mtd", "no such target"),
    ],
)
def test_a_target_that_does_not_exist_is_refused(keys, target, message):
    model = parse_kind(MODELS, keys)
    with pytest.raises(InputError, match=message):
        model.target(target, 0.3, DOSES, model.theta)
