"""Settings of sensitivity studies."""

from scaa.spec.base import Section


class Sensitivity(Section):
    """Sensitivity runs."""
