"""What every criterion provides: which combinations of the parameters it is about, and how."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Literal

from lasdesign_core.models.population import Population
from lasdesign_core.quantities import Floats
from lasdesign_core.schema import Spec
from lasdesign_core.trial import Trial


@dataclass(frozen=True)
class Aim:
    """One factor of a criterion, raised to `weight`.

    `targets` stacks matrices Kᵀ as (J, k, parameters). A determinant has J = 1 and the value
    det(KᵀM⁻K)^(−1/k); a variance is 1 / max_j trace(K_jᵀM⁻K_j).
    """

    form: Literal["determinant", "variance"]
    targets: Floats
    weight: float = 1.0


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
