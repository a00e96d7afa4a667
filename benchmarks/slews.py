"""How near slews between moving attitudes come to their limits, and to a bound on their time.

Run as `python -m benchmarks.slews`.
"""

import time

import numpy as np

from attitude import motion
from tests.motion.laws import KINDS, least_time, peaks, random_case

CASES = 50

if __name__ == "__main__":
    for kind in KINDS:
        rng, rows = np.random.default_rng(1), []
        for _ in range(CASES):
            first, second, start, limits = random_case(kind, rng)
            began = time.process_time()
            slew = motion.slew(first, second, start, **limits)
            spent, seconds = time.process_time() - began, slew.times[-1] - slew.times[0]
            used = max(np.divide(peaks(slew), list(limits.values())))
            rows.append(
                [seconds / least_time(first, second, start, seconds, **limits), used, spent]
            )
        median, worst = np.median(rows, axis=0), np.max(rows, axis=0)
        print(
            f"{kind:12} time / bound: median {median[0]:.3f}, worst {worst[0]:.3f}; "
            f"most of a limit used {worst[1]:.6f}; median CPU {median[2]:.2f} s"
        )
