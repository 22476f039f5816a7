"""Riveau, Sallet and Tendeng, section 7."""

import numpy as np
from matplotlib import pyplot

from dynsys import Trajectory
from dynsys.control import Schedule, simulate_schedule
from dynsys.papers import builtin
from dynsys.plots import plot_trajectories


def figures_3_and_4():
    model = builtin("riveau")
    _, axes = pyplot.subplots(2, 2, figsize=(9, 6), layout="constrained")
    plot_trajectories(model, times=np.linspace(0, 1000, 200), variables="w", ax=axes[0, 0]).set_title(
        "Figure 3: worms"
    )
    plot_trajectories(model, times=np.linspace(0, 1000, 200), variables="y", ax=axes[0, 1]).set_title(
        "snails"
    )

    month = Schedule(duration=30, during={"gamma": "10*gamma"})
    treated = simulate_schedule(model, month, range(151))
    for ax, state, word, count in ((axes[1, 0], "w", "patch", 4), (axes[1, 1], "y", "pond", 3)):
        curves = {f"{word} {k + 1}": treated[state][:, k] for k in range(count)}
        plot_trajectories(Trajectory(times=treated.times, values=curves), schedule=month, ax=ax).set_ylabel(
            state
        )
    axes[1, 0].set_title("Figure 4: worms")
    axes[1, 1].set_title("snails")
