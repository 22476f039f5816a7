"""A year of Tounsavathdy's section 4.4 on 512 x 512 masks: time, memory, positivity and mass.

Run it as ``python benchmarks/river.py``. The exit status is 1 if a target is missed.
"""

import resource
import sys
import time

import numpy as np

from dynsys.papers import builtin, river_mask
from dynsys.spatial import Habitat, ReactionDiffusion, ZeroFlux, spread

SIZE, SECONDS, GIGABYTES, DRIFT = 512, 60, 2, 1e-10


def main() -> int:
    model = builtin("tounsavathdy-quasi-steady")
    inert = model.with_values(b_H=0, b_M=0, mu=0)
    noise = np.random.default_rng(0).random((SIZE, SIZE))
    river, water = river_mask(SIZE), np.ones((SIZE, SIZE), dtype=bool)
    # The thesis gives no scale. At 0.25 a front is resolved, and runs the length of the mask in the year.
    runs = [
        ("river, random start", river, 0.25, model, noise),
        ("river, front", river, 0.25, model, "7e-4*(y < 2)"),
        ("river, no reaction", river, 0.25, inert, noise),
        ("all water, random start", water, 1, model, noise),
        ("all water, front", water, 0.25, model, "7e-4*(y < 2)"),
        ("all water, no reaction", water, 1, inert, noise),
    ]
    print(f"{'run':24} spacing  steps  wall s  CPU s  minimum  mass drift")
    met = True
    for name, mask, spacing, reaction, start in runs:
        wall, cpu = time.perf_counter(), time.process_time()
        habitat = Habitat.mask(mask, spacing=spacing)
        problem = ReactionDiffusion(
            reaction, {"S": "d"}, habitat=habitat, boundary=ZeroFlux(), profiles={"S": start}
        )
        result = spread(problem, np.linspace(0, 365, 13))
        wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
        least, mass = result["S"].min(), result.mass("S")
        drift = np.abs(mass / mass[0] - 1).max() if reaction is inert else 0
        met &= wall < SECONDS and least >= 0 and drift < DRIFT
        row = f"{name:24}{spacing:8}{result.steps:7}{wall:8.1f}{cpu:7.1f}{least:9.2g}"
        print(row + (f"{drift:12.1e}" if reaction is inert else ""), flush=True)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6)
    print(f"Peak memory: {peak:.2f} GB")
    return 0 if met and peak < GIGABYTES else 1


if __name__ == "__main__":
    sys.exit(main())
