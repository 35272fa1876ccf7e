"""Shows that no tolls on a set of links get below an aim, by witnesses that are everywhere below a floor.

Quoted headings are in docs/formulations.md. See "The first-order bound".
"""

import math
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np

from .....problem.support.arrays import Floats
from ...proof import Proof
from ..assignments import Assignments
from .cube import Cube, CubeFull, LevelBox
from .faces import Face, Faces, Links
from .mixtures import curves_of
from .probes import Probes, Witness

# A floor's lead over a witness at the same tolls, as shares of the room there.
WANTED_LEAD = 0.3  # with less, a new floor is solved for
LEAST_LEAD = 0.02  # with less even then, witnesses would have to be too dense
# The most vertices that are worked on in a cube: this many, times the factor for each toll.
MOST_VERTICES, MORE_FOR_EACH_TOLL = 20, 5


class Interrupted(Exception):
    """A limit was reached, or a better scheme has lowered the aim."""


@dataclass(eq=False)
class Cover:
    """One cube's cover in the making."""

    cube: Cube
    links: list[int]
    group: list[int]  # any one of these may be tolled too. See "Groups"
    witnesses: list[Witness] = field(default_factory=list)
    floors: list[Floats] = field(default_factory=list)
    prices: list[Floats] = field(default_factory=list)
    room: float = np.inf


class Covers:
    """For one aim, which is a toll gap above 0."""

    def __init__(self, proof: Proof, assignments: Assignments, aim: float) -> None:
        self.aim, self._proof = aim, proof
        self._link_count = proof.problem.routed.link_count
        self._probes = Probes(proof, assignments, aim)
        self._max_toll = self._probes.side
        self._curves = curves_of(proof.trials.times)
        self._faces = Faces()
        self._cubes: dict[int, Cube] = {}  # by dimension

    def uncovered(self, links: Links) -> LevelBox | None:
        """The tolls on these links that may still get below the aim."""
        box, units = self._cover(links)[1], self._probes.units[list(links)]
        return box and LevelBox(*(tuple((units * end).tolist()) for end in box))

    def covers_group(self, links: Links, group: list[int]) -> bool:
        """Whether no tolls on these links, and on any one link of the group, get below the aim."""
        return self._cover(links, group)[1] is None

    def room(self, links: Links) -> float:
        """About how much a group may cost the drivers, if it is to be covered with these links."""
        return self._face(links).room

    def _face(self, links: Links) -> Face:
        face = self._faces.get(links)
        if face is None:
            face = self._new_face(links) if links else self._untolled_face()
            self._faces.keep(links, face)
        return face

    def _untolled_face(self) -> Face:
        no_tolls = np.zeros(self._link_count)
        witness = self._probes.witness(no_tolls)
        floor = self._probes.floor(no_tolls, witness, witness.plane[-1])
        return Face(
            witness.plane[None], witness.loads[None], np.array([[floor.value]]), floor.prices[None], witness.room
        )

    def _new_face(self, links: Links) -> Face:
        cover, _ = self._cover(links)
        return Face(
            witnesses=np.reshape([each.plane for each in cover.witnesses], (-1, self._link_count + 1)),
            loads=np.reshape([each.loads for each in cover.witnesses], (-1, self._link_count + 2)),
            floors=np.reshape(cover.floors, (-1, len(links) + 1)),
            prices=np.reshape(cover.prices, (-1, self._link_count + 2)),
            room=cover.room,
        )

    def _planes(self, witnesses: Floats, cover: Cover) -> Floats:
        """By witness: its drivers' objective, as a function of the tolls on the cover's links."""
        planes = witnesses[:, [*cover.links, -1]]
        if cover.group:
            planes[:, -1] += self._max_toll * witnesses[:, cover.group].max(axis=1)
        return planes

    def _from_faces(self, cover: Cover) -> list[Floats]:
        """The planes, loads, floors and prices of all smaller sets, and for a group those of the set itself."""
        dimensions = len(cover.links)
        planes, loads, floors, prices = [], [], [], []
        for size in range(dimensions + bool(cover.group)):
            for axes in combinations(range(dimensions), size):
                face = self._face(tuple([cover.links[axis] for axis in axes]))
                planes.append(self._planes(face.witnesses, cover))
                floors.append(np.zeros((len(face.floors), dimensions + 1)))
                floors[-1][:, [*axes, -1]] = face.floors
                loads.append(face.loads)
                prices.append(face.prices)
                cover.room = min(cover.room, face.room)
        return [np.concatenate(rows) for rows in (planes, loads, floors, prices)]

    def _cover(self, links: Links, group: list[int] | None = None) -> tuple[Cover, LevelBox | None]:
        if len(links) not in self._cubes:
            self._cubes[len(links)] = Cube(len(links), self._max_toll, self._curves)
        cube = self._cubes[len(links)]
        cover = Cover(cube, list(links), group or [])
        known = self._from_faces(cover)  # first, since a group's own face is covered in the same cube
        try:
            cube.start(*known)
            for _ in range(self._most_vertices(links, group)):
                vertex = cube.next_vertex()
                if vertex is None:
                    break
                if not self._work_on(cover, vertex):
                    cube.leave_open(vertex)
                    if group:  # it has failed, wherever else it is covered
                        break
        except CubeFull:
            return cover, cube.whole
        return cover, cube.uncovered()

    def _most_vertices(self, links: Links, group: list[int] | None) -> int:
        """With listed levels, a cover gets no more vertices than the set has schemes."""
        domain, most = self._proof.problem.domain, MOST_VERTICES * MORE_FOR_EACH_TOLL ** len(links)
        if domain.steps is None or group:
            return most
        return min(most, math.prod(len(domain.choices(link)) - 1 for link in links))

    def _witness(self, cover: Cover, tolls: Floats) -> Witness:
        proof = self._proof
        if not proof.running:
            raise Interrupted
        if cover.group:
            tolls = tolls.copy()
            tolls[cover.group] = self._max_toll
        witness, cutoff = self._probes.witness(tolls), proof.cutoff
        if not cover.group and proof.is_worth_offering(witness.toll_gap):
            proof.offer(tolls * self._probes.units)
        if proof.cutoff < cutoff:
            raise Interrupted
        return witness

    def _work_on(self, cover: Cover, vertex: int) -> bool:
        """Bring a witness below the floor at the vertex's tolls, if that can be done with some room to spare."""
        cube, levels = cover.cube, cover.cube.levels(vertex)
        tolls = np.zeros(self._link_count)
        tolls[cover.links] = levels
        witness = self._witness(cover, tolls)
        cover.room = min(cover.room, witness.room)
        if witness.room == 0:
            return False
        planes = self._planes(witness.plane[None], cover)
        height = float(planes[0, :-1].dot(levels) + planes[0, -1])
        if cube.floor(vertex) - height < WANTED_LEAD * witness.room:
            floor = self._probes.floor(tolls, witness, height)
            cover.floors.append(np.append(levels, floor.value))
            cover.prices.append(floor.prices)
            cube.add_floors(cover.floors[-1][None], floor.prices[None])
            cube.raise_floor(vertex, floor.value)
        if not cube.floor(vertex) - height > LEAST_LEAD * witness.room:
            return False
        cover.witnesses.append(witness)
        cube.add_witnesses(planes, witness.loads[None])
        return True
