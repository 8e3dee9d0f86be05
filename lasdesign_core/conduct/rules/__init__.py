"""Ways to run a trial. A new rule is one class, one entry here, and its name in `Conduct`."""

from lasdesign_core.basics.errors import InputError
from lasdesign_core.conduct.ladder import Ladder
from lasdesign_core.conduct.rules.base import Rule
from lasdesign_core.conduct.rules.boin import Boin
from lasdesign_core.conduct.rules.boin12 import Boin12
from lasdesign_core.conduct.rules.boin_in_time import BackfillBoin, TiteBoin
from lasdesign_core.conduct.rules.crm import Crm
from lasdesign_core.conduct.rules.ours import Adaptive, Guarded
from lasdesign_core.conduct.rules.three_plus_three import ThreePlusThree

RULES: dict[str, type[Rule]] = {
    rule.name: rule
    for rule in (Adaptive, Guarded, ThreePlusThree, Boin, Boin12, Crm, TiteBoin, BackfillBoin)
}


def rule_for(ladder: Ladder) -> type[Rule]:
    """The rule by which this trial is advised."""
    rule = RULES[ladder.conduct.rule]
    if reason := rule.unsupported(ladder):
        raise InputError(f"{rule.name} cannot run this trial: {reason}", "conduct.rule")
    return rule
