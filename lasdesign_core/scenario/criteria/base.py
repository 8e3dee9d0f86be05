"""What every criterion provides: which combinations of the parameters it is about, and how."""

from abc import abstractmethod

from lasdesign_core.optimisation.problem import Aim
from lasdesign_core.scenario.models.population import Population
from lasdesign_core.scenario.schema import Spec
from lasdesign_core.scenario.trial import Trial


class Criterion(Spec):
    kind: str

    @abstractmethod
    def aims(self, trial: Trial, population: Population) -> list[Aim]:
        """The criterion's factors under these parameters; InputError if it does not fit."""

    @abstractmethod
    def subject(self, trial: Trial) -> str:
        """What is to be estimated: "the MTD"."""

    def describe(self, trial: Trial) -> str:
        return f"{self.subject(trial)} ({self.kind}-optimality)"

    def warnings(self, trial: Trial) -> list[str]:
        return []
