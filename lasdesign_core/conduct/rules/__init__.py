"""Ways to run a trial. A new rule is one class and one line here."""

from lasdesign_core.conduct.rules.base import Rule
from lasdesign_core.conduct.rules.boin import Boin
from lasdesign_core.conduct.rules.boin12 import Boin12
from lasdesign_core.conduct.rules.ours import Adaptive, Fixed, Guarded
from lasdesign_core.conduct.rules.three_plus_three import ThreePlusThree

RULES: dict[str, type[Rule]] = {
    rule.name: rule for rule in (Adaptive, Guarded, Fixed, ThreePlusThree, Boin, Boin12)
}
