"""The network as a diagram of banks and links."""

import networkx as nx
import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from paynet.report.style import BLUE, GREY, ORANGE, axes, plain
from paynet.report.subject import Source, Subject

MOST_BANKS = 150
MOST_UNIFORM_BANKS = 20
LINKS_PER_BANK = 2
NAMED_BANKS = 5


def network(study: Source, *, uniform: bool = False, ax: Axes | None = None) -> Axes:
    """Draw the average network, or the uniform one, with areas that follow delta (figure 4).

    So that it can be read, the diagram has at most 150 key banks (20 if uniform) and each
    one's two strongest links among them. The five key banks are named.
    """
    subject = Subject.of(study)
    banks = subject.banks.head(MOST_UNIFORM_BANKS if uniform else MOST_BANKS)
    if uniform:
        graph = nx.complete_graph(len(banks))
        layout = nx.circular_layout(graph)
    else:
        graph = _strongest_links(subject, banks.index)
        layout = nx.spring_layout(graph, weight=None, seed=0, iterations=120)
    points = np.array([layout[at] for at in range(len(banks))])
    points = 2 * (points - points.min(axis=0)) / np.maximum(np.ptp(points, axis=0), 1e-9) - 1
    # One line with gaps is far smaller in a file than a line for each link.
    gap = (np.nan, np.nan)
    path = np.reshape([(points[i], points[j], gap) for i, j in graph.edges], (-1, 2))
    typical = 26 if len(subject.banks) > 60 else 60
    areas = typical * (banks["delta"] / (subject.banks["delta"].mean() or 1)).to_numpy()
    with axes(ax) as ax:
        ax.plot(*path.T, color=GREY, linewidth=0.4, alpha=0.55, zorder=1)
        for part, colour in ((slice(NAMED_BANKS, None), BLUE), (slice(NAMED_BANKS), ORANGE)):
            ax.scatter(*points[part].T, areas[part], colour, edgecolors="white", linewidths=0.5)
        _name(ax, points[:NAMED_BANKS], banks["name"].head(NAMED_BANKS).tolist())
        ax.set(xlim=(-1.1, 2.5), ylim=(-1.1, 1.1))
        ax.set_title("Uniform network" if uniform else "Observed network", loc="left")
        ax.set_axis_off()
    return ax


def _strongest_links(subject: Subject, banks: pd.Index) -> nx.Graph:
    positions = subject.system.banks.get_indexer(banks)
    strength = np.abs(subject.system.weights.matrix()[positions][:, positions].toarray())
    np.fill_diagonal(strength, 0)
    strongest = np.argsort(-strength, axis=1, kind="stable")[:, :LINKS_PER_BANK]
    graph = nx.empty_graph(len(banks))
    graph.add_edges_from((i, j) for i, row in enumerate(strongest) for j in row if strength[i, j])
    return graph


def _name(ax: Axes, points: np.ndarray, names: list[str]) -> None:
    """Stack the names beside the diagram, in their banks' vertical order, so none can collide."""
    heights = np.linspace(-0.7, 0.7, len(names))
    for height, at in zip(heights, np.argsort(points[:, 1]), strict=True):
        x, y = points[at]
        ax.plot([x, 1.08, 1.16], [y, height, height], color=ORANGE, linewidth=0.6, zorder=1)
        ax.text(1.19, height, plain(names[at], 24), va="center", fontsize="small")
