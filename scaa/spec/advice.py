"""Settings of harvest limits and projections."""

from scaa.spec.base import Section


class Advice(Section):
    """Harvest limits."""


class Projection(Section):
    """Projections."""
