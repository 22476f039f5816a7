"""Tounsavathdy's thesis, chapters 3 and 4."""

import numpy as np
from matplotlib import pyplot

from dynsys import simulate
from dynsys.control import continue_equilibria
from dynsys.papers import builtin
from dynsys.papers.tounsavathdy_spatial import wave_system
from dynsys.plots import plot_bifurcations, plot_phase_portrait, plot_trajectories


def planar(name):
    model = builtin(name)
    _, axes = pyplot.subplots(2, 2, figsize=(9.5, 6), layout="constrained")
    plot_phase_portrait(model, ylim=(0, 5e-4) if name == "ross" else None, ax=axes[0, 0])
    plot_bifurcations(continue_equilibria(model, "mu", between=(0.1, 1)), variables="x", ax=axes[0, 1])
    run = simulate(model, np.linspace(0, 9125, 400))
    for ax, state in zip(axes[1], "xy", strict=True):
        plot_trajectories(run, variables=state, log=(name, state) == ("ross", "y"), ax=ax)


def macdonald():
    planar("macdonald")


def ross():
    planar("ross")


def human_mammal():
    model = builtin("human-mammal:code")
    run = simulate(model, range(0, 1461, 4))
    _, axes = pyplot.subplots(3, 2, figsize=(9.5, 8.5), layout="constrained")
    for (left, right), pair, host in zip(axes, ("H", "M", "S"), ("humans", "mammals", "snails"), strict=True):
        states = (f"{pair}s", f"{pair}i")
        others = {state: run[state][-1] for state in model.states if state not in states}
        plot_phase_portrait(model, variables=states, fixed=others, ax=left).set_title(host)
        plot_trajectories(run, variables=states, log=False, ax=right).set_title(host)


def wave():
    model = builtin("tounsavathdy-quasi-steady:wave")
    [behind] = simulate(model, [10])["S"]
    profile = wave_system(model, 2.5 * np.sqrt((10 / 3 - 1) * 100)).with_values(S=behind, y=-1e-5)
    _, (left, right) = pyplot.subplots(1, 2, figsize=(9.5, 3.4), layout="constrained")
    plot_phase_portrait(profile, variables=["S", "y"], ylim=(-4e-5, 2e-5), ax=left)
    plot_trajectories(profile, times=np.linspace(0, 10, 1000), ax=right).set_xlabel("wave coordinate")
