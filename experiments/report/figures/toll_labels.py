"""Writes each toll's level near its marker, where it covers no node, marker or other label."""

from collections.abc import Iterable
from itertools import product
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from ....problem.support.arrays import Floats
from .drawing import figure_of, literal
from .roads import RoadLayout

FONT_SIZE = 7
# Lengths are in points.
CHARACTER_WIDTH, LABEL_HEIGHT = 4.7, 8.0
MARK_RADIUS = 5.5  # of a node's circle, or of a toll's marker with a little air
DISTANCES = (12, 16, 21, 27, 34, 42)
ANGLES = np.radians(np.arange(0, 360, 15))
ROAD_PLACES = np.linspace(0, 1, 25)  # where along each link a label is tested against it
# What a place costs, beside its distance.
COVERED_MARK_COST, COVERED_ROAD_COST, WRONG_SIDE_COST = 1000.0, 4.0, 8.0


class Label(NamedTuple):
    link: int  # the array position of the link whose marker it points to
    text: str
    colour: str = "white"


def _in_points(axes: Axes, data: Floats) -> Floats:
    return axes.transData.transform(data.reshape(-1, 2)) * 72 / figure_of(axes).dpi


def _overlaps(places: Floats, half_size: Floats, centres: Floats, half_sizes: Floats | float) -> Floats:
    """By place: how many of the boxes around these centres a label there would touch."""
    return (np.abs(places[:, None] - centres) < half_size + half_sizes).all(axis=2).sum(axis=1)


def label_tolls(axes: Axes, roads: RoadLayout, markers: dict[int, Floats], labels: Iterable[Label]) -> None:
    """`markers` are by array position. The axes must have their final size."""
    figure_of(axes).draw_without_rendering()
    spots = _in_points(axes, np.array(list(markers.values())))
    centres = np.concatenate([_in_points(axes, roads.nodes), spots])
    half_sizes = np.full_like(centres, MARK_RADIUS)
    on_roads = _in_points(axes, np.array([roads.spots(place) for place in ROAD_PLACES]))
    low, high = axes.bbox.get_points() * 72 / figure_of(axes).dpi
    offsets = np.array([far * np.array([np.cos(angle), np.sin(angle)]) for far, angle in product(DISTANCES, ANGLES)])
    for link, text, colour in labels:
        marker = markers[link]
        places = _in_points(axes, marker) + offsets
        half_size = np.array([CHARACTER_WIDTH * len(text), LABEL_HEIGHT]) / 2
        is_outside = ((places - half_size < low) | (places + half_size > high)).any(axis=1)
        to_the_right = roads.directions[link, ::-1] * (1, -1)
        costs = np.hypot(*offsets.T)
        costs += COVERED_MARK_COST * (_overlaps(places, half_size, centres, half_sizes) + is_outside)
        costs += COVERED_ROAD_COST * _overlaps(places, half_size, on_roads, 1.0)
        costs += WRONG_SIDE_COST * (offsets @ to_the_right <= 0)
        best = int(costs.argmin())
        axes.annotate(
            literal(text),
            tuple(marker),
            tuple(offsets[best]),
            textcoords="offset points",
            ha="center",
            va="center",
            fontsize=FONT_SIZE,
            fontweight="bold",
            bbox={"facecolor": colour, "edgecolor": "none", "pad": 0.4},
            arrowprops={"arrowstyle": "-", "linewidth": 0.5, "shrinkA": 0, "shrinkB": 0},
            in_layout=False,
        )
        centres, half_sizes = np.vstack([centres, places[best]]), np.vstack([half_sizes, half_size])
