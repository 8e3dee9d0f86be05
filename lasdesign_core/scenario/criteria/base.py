"""What every criterion provides: which combinations of the parameters it is about, and how."""

from abc import abstractmethod
from dataclasses import replace

import numpy as np

from lasdesign_core.basics.errors import InputError
from lasdesign_core.basics.quantities import Floats
from lasdesign_core.optimisation.problem import Aim
from lasdesign_core.scenario.models.population import Population
from lasdesign_core.scenario.schema import Spec
from lasdesign_core.scenario.trial import Trial


class Criterion(Spec):
    kind: str

    @abstractmethod
    def aims(self, trial: Trial, population: Population) -> list[Aim]:
        """The criterion's factors under these parameters; InputError if it does not fit."""

    def aims_under(self, trial: Trial, thetas: Floats) -> list[Aim]:
        """`aims` for each row of parameters, without groups: targets get a first axis for them.

        It may have length 1, and targets that do not exist are NaN. Override this for speed.
        """
        model, rows = trial.nominal.model, []
        usual = self.aims(trial, trial.sets[0])
        for theta in thetas:
            try:
                aims = self.aims(trial, Population(model.model_copy(update=model.keys_for(theta))))
                rows.append([aim.targets for aim in aims])
            except InputError:
                rows.append([aim.targets * np.nan for aim in usual])
        stacks = map(np.stack, zip(*rows, strict=True))
        return [replace(aim, targets=stack) for aim, stack in zip(usual, stacks, strict=True)]

    @abstractmethod
    def subject(self, trial: Trial) -> str:
        """What is to be estimated: "the MTD"."""

    def describe(self, trial: Trial) -> str:
        return f"{self.subject(trial)} ({self.kind}-optimality)"

    def _constant_aims(self, trial: Trial) -> list[Aim]:
        """`aims_under`, where the targets do not depend on the parameters."""
        return [replace(aim, targets=aim.targets[None]) for aim in self.aims(trial, trial.sets[0])]

    def warnings(self, trial: Trial) -> list[str]:
        return []
