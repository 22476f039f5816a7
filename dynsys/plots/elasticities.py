"""The parameters that matter most to R0."""

from __future__ import annotations

from matplotlib.axes import Axes

from dynsys.control.sensitivity.elasticities import Sensitivities, sensitivities
from dynsys.model.model import Model
from dynsys.plots import style


def plot_elasticities(
    model: Model | Sensitivities, *, count: int = 14, entries: bool = False, ax: Axes | None = None
) -> Axes:
    """Draw the ``count`` largest elasticities of R0 as bars. With ``entries``, arrays are taken apart.

    The model's :class:`~dynsys.control.Sensitivities` serve in its place.

    >>> from dynsys.papers import builtin
    >>> [label.get_text() for label in plot_elasticities(builtin("qi"), count=2).get_yticklabels()]
    ['mu_x', 'mu_y']
    """
    found = model if isinstance(model, Sensitivities) else sensitivities(model)
    rows = found.ranked(count=count, entries=entries)
    ax = style.axes(ax)
    for place, (_, value) in enumerate(rows):
        colour, hatch = (style.ORANGE, None) if value > 0 else (style.BLUE, "///")
        bar = ax.barh(place, value, height=0.7, color=colour, hatch=hatch, edgecolor="white", linewidth=0)
        ax.bar_label(bar, [f"{round(value, 12) + 0:.3g}".replace("-", "−")], padding=3, fontsize="small")
    ax.axvline(0, color=style.BLACK, linewidth=0.8)
    ax.set_yticks(range(len(rows)), [style.literal(name) for name, _ in rows])
    ax.use_sticky_edges = False
    ax.margins(x=0.3)
    ax.set(ylim=(len(rows) - 0.4, -0.6), ylabel="parameter")
    ax.set_xlabel("elasticity: % change in $R_0$ for a 1% increase")
    return ax
