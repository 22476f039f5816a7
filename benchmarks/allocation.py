"""Time the cheapest treatment of 1,000 patches around 300 ponds: ``python benchmarks/allocation.py``."""

import time

import numpy as np
from scipy import sparse

from dynsys import Model
from dynsys.control import allocate

PATCHES, PONDS, PONDS_A_PATCH = 1000, 300, 3


def network(*, along_a_river: bool) -> Model:
    draws = np.random.default_rng(0)
    patches = np.repeat(np.arange(PATCHES), PONDS_A_PATCH)
    nearest = patches * (PONDS - PONDS_A_PATCH + 1) // PATCHES + np.tile(np.arange(PONDS_A_PATCH), PATCHES)
    ponds = nearest if along_a_river else draws.permutation(nearest)
    contacts = sparse.csr_array((draws.uniform(2, 30, len(patches)), (patches, ponds)))
    return Model(
        {"w": "A @ y - gamma*w", "y": "(1 - y/N)*(B @ w) - mu*y"},
        parameters={
            "A": contacts / 14400,
            "B": 0.0038 * contacts.T,
            "gamma": "1/108",
            "mu": 0.038,
            "N": 1000,
        },
        infected=["w", "y"],
    )


if __name__ == "__main__":
    for name in ("random", "river"):
        model, started = network(along_a_river=name == "river"), time.process_time()
        plan = allocate(model, "gamma", target=1)
        print(
            f"{name}: {time.process_time() - started:.1f} s of CPU by {plan.method}; cost {plan.cost:.6g} "
            f"against {plan.uniform_cost:.6g} for uniform treatment; R0 in {plan.r0_bounds}"
        )
