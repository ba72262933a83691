"""How often the tutorial's 95% interval holds the true limit, over SIMULATED samples.

python examples/samples_to_limit/intervals.py [COUNT]
"""

import sys

import numpy as np
from replicate import replicate

import scaa


def main(count):
    first, rows = None, []
    for seed in range(1, count + 1):
        spec, truth = replicate(seed)
        fit = scaa.fit(spec, start=first)
        first = first or fit
        if fit.converged:
            points = scaa.advise(fit, draws=500).reference_points.set_index("quantity")
            rows.append(points.loc["total_limit"].to_numpy() / truth)
            print(seed, *rows[-1].round(3), flush=True)
    estimate, lower, upper = np.array(rows).T
    print(
        f"{len(rows)} of {count} converged. The interval held the truth in "
        f"{np.sum((lower <= 1) & (upper >= 1))}. The median error is "
        f"{np.median(estimate) - 1:+.1%}, and the SD of the log error {np.log(estimate).std():.3f}."
    )


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 200)
