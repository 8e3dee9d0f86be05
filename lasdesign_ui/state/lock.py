"""Once a patient is treated, the design changes only by an amendment, which is logged."""

from dataclasses import dataclass
from datetime import date

from lasdesign_core.basics import limits
from lasdesign_core.output.tables.differences import difference_rows
from lasdesign_core.scenario.document import PRIVATE_KEYS
from lasdesign_core.scenario.log import LoggedChange
from lasdesign_core.scenario.scenario import Scenario
from lasdesign_ui.state.stored import Draft

# The keys that change no advice.
FREE_KEYS = ("name", "pins", "simulation", *PRIVATE_KEYS)
LOCKED = "Nothing was changed: patients have been treated, so the design is locked."


def design_of(draft: Draft) -> Draft:
    return {key: value for key, value in draft.items() if key not in FREE_KEYS and value != {}}


@dataclass(frozen=True)
class Amendment:
    reason: str
    day: date
    before: Scenario

    def logged_in(self, draft: Draft, scenario: Scenario) -> Draft:
        """All the changes since it began are one entry, which is kept up to date."""
        rows = difference_rows({"from": self.before.replace(name=scenario.name), "to": scenario})
        text = "; ".join(f"{row['']}: from {row['from']} to {row['to']}" for row in rows)
        log, place = draft.get("log", {}), len(self.before.document.log.changes)
        changes = log.get("changes", [])
        others = [each for each in changes[place:] if not each.get("is_amendment")]
        keys = {"date": self.day, "text": f"{text[: limits.NOTE_CHARACTERS - 1]}."}
        entry = LoggedChange.parse(keys | {"reason": self.reason, "is_amendment": True}).to_dict()
        changes = [*changes[:place], *[entry] * bool(rows), *others]
        log = {key: value for key, value in (log | {"changes": changes}).items() if value != []}
        return {key: value for key, value in (draft | {"log": log}).items() if key != "log" or log}
