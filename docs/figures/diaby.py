"""Diaby, Iggidr, Sy and Sène, section 5."""

import numpy as np
from matplotlib import pyplot

from dynsys import Trajectory, simulate
from dynsys.papers import builtin
from dynsys.plots import plot_trajectories


def figures_1_to_4():
    model, times = builtin("diaby-full:table2"), np.linspace(0, 6000, 300)
    runs = {"without": simulate(model.with_values(u6=0), times), "with": simulate(model, times)}
    classes = {
        "u2": "infected humans",
        "u4": "latent snails",
        "u5": "shedding snails",
        "u8": "infected mammals",
    }
    _, axes = pyplot.subplots(2, 2, figsize=(9, 6), layout="constrained")
    for ax, (state, title) in zip(axes.flat, classes.items(), strict=True):
        curves = {f"{word}\ncompetitor": run[state] for word, run in runs.items()}
        plot_trajectories(Trajectory(times=times, values=curves), ax=ax).set(title=title, ylabel=state)


def figures_5_and_6():
    _, axes = pyplot.subplots(1, 2, figsize=(9, 3.2), layout="constrained")
    scenarios = (("table1-case1", "Figure 5: Table 1, case 1", 1200), ("table2", "Figure 6: Table 2", 6000))
    for ax, (values, title, end) in zip(axes, scenarios, strict=True):
        model, times = builtin(f"diaby-full:{values}"), np.linspace(0, end, 200)
        starts = {f"u2(0) = {ill}": model.with_values(u1=1000 - ill, u2=ill) for ill in (100, 500, 900)}
        curves = {label: simulate(start, times)["u2"] for label, start in starts.items()}
        plot_trajectories(Trajectory(times=times, values=curves), ax=ax).set(title=title, ylabel="u2")
