"""A model across patient groups, each of which shifts its intercepts."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lasdesign_core.basics.errors import InputError, unknown
from lasdesign_core.basics.quantities import Floats
from lasdesign_core.scenario.models.base import Model
from lasdesign_core.scenario.schema import Number, Spec, Switch, Text


class Group(Spec):
    name: Text
    shift: dict[Text, Number] | None = None
    known: Switch = False


@dataclass(frozen=True, eq=False)
class Population:
    """Arrays run over (group, dose); without groups there is one, unnamed.

    The first group is the reference. The shifts of the others are further parameters, named like
    "a1[men]", unless the group marks them as known.
    """

    model: Model
    groups: tuple[Group, ...] = ()

    def check(self) -> None:
        for position, group in enumerate(self.groups, 1):
            if not self.model.intercepts:
                raise InputError(
                    f"the {self.model.kind} model has no intercepts to shift", "groups"
                )
            for name in group.shift or {}:
                if name not in self.model.intercepts:
                    reason = unknown("intercept", name, self.model.intercepts)
                    raise InputError(reason, f"groups[{position}].shift")

    @cached_property
    def estimated_shifts(self) -> list[tuple[int, str]]:
        return [
            (index, name)
            for index, group in enumerate(self.groups)
            if index and not group.known
            for name in self.model.intercepts
        ]

    @cached_property
    def names(self) -> tuple[str, ...]:
        shifts = (f"{name}[{self.groups[index].name}]" for index, name in self.estimated_shifts)
        return (*self.model.parameter_names, *shifts)

    @cached_property
    def theta(self) -> Floats:
        shifts = [
            (self.groups[index].shift or {}).get(name, 0) for index, name in self.estimated_shifts
        ]
        return np.concatenate([self.model.theta, shifts])

    @cached_property
    def group_thetas(self) -> Floats:
        """The model's own parameters in each group."""
        shifts = [group.shift or {} for group in self.groups] or [{}]
        names = self.model.parameter_names
        return self.model.theta + np.array(
            [[shift.get(name, 0) for name in names] for shift in shifts]
        )

    @cached_property
    def embedding(self) -> Floats:
        """The slopes of `group_thetas` in `theta`: (groups, model parameters, all parameters)."""
        own = self.model.parameter_names
        embedding = np.tile(np.eye(len(own), len(self.names)), (len(self.group_thetas), 1, 1))
        for column, (index, name) in enumerate(self.estimated_shifts, len(own)):
            embedding[index, own.index(name), column] = 1
        return embedding

    def by_group(self, thetas: Floats) -> Floats:
        """`group_thetas` under other values of all parameters, along leading axes."""
        return self.group_thetas + np.einsum("gkm,...m->...gk", self.embedding, thetas - self.theta)

    def regressors(self, doses: Floats) -> Floats:
        """Shape (groups, doses, r, parameters)."""
        own = np.stack([self.model.regressors(doses, theta) for theta in self.group_thetas])
        return own @ self.embedding[:, None]

    def outcome(self, name: str, doses: Floats) -> Floats:
        return np.stack([self.model.outcome(name, doses, theta) for theta in self.group_thetas])

    def target(
        self, name: str, level: float, doses: Floats, group: int = 0
    ) -> tuple[float, Floats]:
        dose, gradient = self.model.target(name, level, doses, self.group_thetas[group])
        return dose, gradient @ self.embedding[group]
