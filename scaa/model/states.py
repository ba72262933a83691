"""Numbers at age whose logs are the random effects, and the deviations that they imply.

With states and not deviations as the unknowns, each year touches only the next. The change of
variables has a Jacobian of 1, so the marginal likelihood is the same. A cell that can hold no fish
keeps its deviation as its unknown.
"""

from scaa.forms.lazy import jnp
from scaa.model.arithmetic import masked_log
from scaa.model.cohorts import a_year_older
from scaa.model.parts import Array, ByRecruitYear, ByYearAge, Part
from scaa.model.processes import Process


class NumberStates(Part):
    """The tables start in the second year, and lie side by side."""

    tables: tuple[Process, ...] = ()
    recruits: bool = False
    survivors: bool = False
    walks: bool = False  # expected recruits are the last year's
    present: ByYearAge = None  # marks the cells that can hold fish

    def wild_recruits(self, predicted: ByRecruitYear) -> ByRecruitYear:
        recruits = jnp.exp(self._logs()[:, 0])
        return jnp.pad(recruits, (len(predicted) - len(recruits), 0)) * predicted

    def next_older(self, error: Process | None) -> ByYearAge | None:
        """The fish above the first age that each year leaves to the next, if they are states.

        In a Laplace fit, the parameters of the process `error` may be the log survivors.
        """
        if self.survivors:
            older = jnp.exp(self._logs()[:, int(self.recruits) :]) * self.present[1:, 1:]
            return jnp.pad(older, ((0, 1), (1, 0)))
        if error and error.of_numbers:
            older = a_year_older(jnp.exp(error.parameters) * self.present[:-1])
            return jnp.pad(older, ((0, 1), (0, 0)))
        return None

    def log_arriving(self, survivors: ByYearAge) -> Array:
        """[year after the first, age after the first]: what the states are expected to be."""
        return masked_log(a_year_older(survivors[:-1])[:, 1:], self.present[1:, 1:])

    def survival_error(self, survivors: ByYearAge) -> ByYearAge:
        """ln(fish that reach the next year / these `survivors`)."""
        logs = self._logs()[:, int(self.recruits) :]
        arriving = (logs - self.log_arriving(survivors)) * self.present[1:, 1:]
        # Both sources of the plus group have its one deviation.
        return jnp.pad(jnp.concatenate([arriving, arriving[:, -1:]], axis=1), ((0, 1), (0, 0)))

    def with_deviations(self, log_recruits: ByRecruitYear, survivors: ByYearAge) -> list[Process]:
        """The tables, given the expected log recruits and each year's survivors."""
        expected = []
        if self.recruits:
            expected.append(log_recruits[1 - len(survivors) :, None])
        if self.survivors:
            expected.append(self.log_arriving(survivors))
        if len(expected) > len(self.tables):
            expected = [jnp.concatenate(expected, axis=1)]
        return [
            each.with_deviations(logs) for each, logs in zip(self.tables, expected, strict=True)
        ]

    def _logs(self) -> Array:
        """[year after the first, age that has states]."""
        return jnp.concatenate([each.parameters for each in self.tables], axis=1)
