"""A choice of columns in the making."""

from collections.abc import Sequence

from ...base.options import ReadOptions
from .headers import GIVEN
from .profiles import Profile, Sample
from .roles import given_roles


class Choice:
    """The roles that are taken so far, and the columns that are left."""

    def __init__(self, names: Sequence[str], sample: Sample, options: ReadOptions, is_named: bool) -> None:
        self.names, self.sample, self.options, self.is_named = names, sample, options, is_named
        self.height = sample.height
        self._profiles: dict[int, Profile] = {}
        self.roles = given_roles(names, options)
        self.reasons = dict.fromkeys(self.roles, GIVEN)
        # What the tests favour, short of being clear
        self.guesses: dict[str, int | str] = {}
        self.remark = ""

    def column(self, at: int) -> Profile:
        if at not in self._profiles:
            self._profiles[at] = Profile(self.sample.columns.get(at, [""] * self.height))
        return self._profiles[at]

    def free(self) -> list[int]:
        taken = {*self.roles.values(), *self.guesses.values()}
        return [at for at in range(len(self.names)) if at not in taken]

    def is_open(self, role: str) -> bool:
        return role not in self.roles and role not in self.options.columns

    def take(self, role: str, at: int, reason: str) -> None:
        if self.is_open(role):
            self.roles[role], self.reasons[role] = at, reason
            self.guesses.pop(role, None)

    def has_time(self) -> bool:
        return "time" in self.roles or "time" in self.guesses or "time" in self.options.columns
