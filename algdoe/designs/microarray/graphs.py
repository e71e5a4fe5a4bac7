"""Slides as the edges of a graph on the treatments."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

from algdoe.designs.microarray.model import Slide


def components(size: int, slides: Iterable[Slide]) -> list[list[int]]:
    groups = [[k] for k in range(size)]
    for a, b in slides:
        if groups[a] is not groups[b]:
            joined = sorted(groups[a] + groups[b])
            for k in joined:
                groups[k] = joined
    return [group for k, group in enumerate(groups) if group[0] == k]


def undirected(slide: Slide) -> Slide:
    return max(slide), min(slide)


def weighted_graph(size: int, slides: Sequence[Slide]) -> Any:
    import networkx as nx

    graph = nx.empty_graph(size)
    graph.add_weighted_edges_from((a, b, times) for (a, b), times in Counter(map(undirected, slides)).items())
    return graph


def bridges(size: int, slides: Sequence[Slide]) -> list[int]:
    """The slides whose loss disconnects the graph."""
    import networkx as nx

    graph = weighted_graph(size, slides)
    lone = {undirected(edge) for edge in nx.bridges(graph) if graph.edges[edge]["weight"] == 1}
    return [i for i, slide in enumerate(slides) if undirected(slide) in lone]


def imbalance(size: int, slides: Iterable[Slide]) -> list[int]:
    """For each treatment, its red slides less its green ones."""
    excess = [0] * size
    for red, green in slides:
        excess[red] += 1
        excess[green] -= 1
    return excess
