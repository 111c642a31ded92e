"""Charts of a townscape's measures and of an adaptive layout's fitness."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ..geometry.arrays import Floats
from ..io.files import replacing
from ..lazy import np
from .spectrum import power_law, power_spectrum
from .townscape.frontages import Walk
from .townscape.report import rank_size, rounded_up

SUFFIXES = (".png", ".svg", ".pdf")
INK, ACCENT = "#33475b", "#c8553d"


@contextmanager
def chart(path: Path, size: tuple[float, float]) -> Iterator[Any]:
    """Yield a figure of `size` inches, and write it in the format that the extension names."""
    from matplotlib.figure import Figure

    figure = Figure(size, dpi=100, layout="constrained")
    yield figure
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    with replacing(path) as scratch:
        figure.savefig(scratch)


def draw_townscape(walk: Walk, unit: float, path: Path) -> None:
    """Write a row of five plots for each measure, to a file with one of the `SUFFIXES`.

    They are the sequence in metres; its spectrum as it is, rounded up to `unit` metres, and on
    linear axes; and size against rank (Coates and Hall 4).
    """
    names = [name for name in ("frontage", "depth", "height") if len(walk.measures[name])]
    with chart(path, (18, 3.3 * len(names))) as figure:
        for name, row in zip(names, figure.subplots(len(names), 5, squeeze=False), strict=True):
            values = walk.measures[name]
            row[0].stairs(values, color=INK, fill=True)
            row[0].set(title=f"{name.title()}, in walking order", xlabel="Building", ylabel="m")
            _power_law(row[1], *power_spectrum(values), "Spectrum")
            _power_law(row[2], *power_spectrum(rounded_up(values, unit)), f"In units of {unit:g} m")
            row[3].plot(*power_spectrum(values), color=INK, linewidth=0.8)
            row[3].set_title("Spectrum on linear axes")
            for axes in row[1:4]:
                axes.set(xlabel="Cycles per building", ylabel="Power")
            _power_law(row[4], *rank_size(values), "Rank-size")
            row[4].set(xlabel="Rank", ylabel="m")


def draw_fitness(fitness: Sequence[float], path: Path) -> None:
    """Plot an adaptive layout's fitness by cycle, to a file with one of the `SUFFIXES`."""
    with chart(path, (7, 4)) as figure:
        axes = figure.subplots()
        axes.plot(range(1, len(fitness) + 1), fitness, color=INK)
        axes.set(
            xlabel="Cycle", ylabel="Fitness", ylim=(0, None), title=f"Best: {max(fitness):.4g}"
        )


def _power_law(axes: Any, x: Floats, y: Floats, title: str) -> None:
    """Plot points on logarithmic axes, with the line that fits them."""
    fit = power_law(x, y)
    if fit is None:
        axes.set_title(f"{title}: no slope")
        return
    axes.loglog(x, y, ".", color=INK, markersize=4)
    axes.loglog(x, np.power(10, fit.intercept) * x**fit.slope, color=ACCENT)
    axes.set_title(f"{title}: slope {fit.slope:.2f} ± {fit.error:.2f}")
