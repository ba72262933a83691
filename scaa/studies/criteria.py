"""What a study's result is held to. Its own warnings and an assessment's checks both use these."""

# The rule of thumb of Hurtado-Ferro et al. (2015) for spawning biomass of long-lived species.
USUAL_RHO = (-0.15, 0.20)
SIGNIFICANT = 0.05  # of a runs test
NOTABLE_BIAS = 0.10
FEWEST_CONVERGED = 0.8  # of a study's runs: those that are left may be a biased sample
# Refits that reach one optimum agree more closely than this, relative to each value.
SAME_RESULT = 1e-4
NOMINAL = 0.95
UNLIKELY = 0.025  # the chance below which a fault of coverage is reported


def coverage_fault(coverage: float, count: int) -> str | None:
    """Whether 95% intervals held the truth "less" or "more" often than chance explains."""
    from scipy.special import bdtr

    covered = round(coverage * count)
    if bdtr(covered, count, NOMINAL) < UNLIKELY:
        return "less"
    return "more" if covered > 0 and bdtr(covered - 1, count, NOMINAL) > 1 - UNLIKELY else None
