"""Settings of the effective spawning biomass index."""

from scaa.spec.base import Section


class Esbi(Section):
    """The effective spawning biomass index."""
