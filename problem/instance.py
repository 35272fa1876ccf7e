"""A network with its demand."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from numbers import Real

from .checking.freezing import Freezable, frozen_copy, set_fields
from .checking.limits import ELASTICITY_RANGE
from .checking.values import amount, of_type, positive_number
from .classes import NOT_ELASTIC, DriverClass, check_classes_fit, checked_classes, merged
from .demand import Demand, check_carried, demand_arrays, tidied
from .errors import InputError
from .network import Network, frozen_network
from .recipe import Recipe
from .routed import Routed
from .support.showing import brief, counted
from .toll_gap import Objective, objective_for

TWICE_ELASTIC = "the demand already has slopes, so it takes no elasticity; give one or the other"


@dataclass(frozen=True, eq=False)
class Instance(Freezable):
    """A network and its demand, with notes on what was ignored or merged. Their arrays may be edited in place.

    An `elasticity` above 0 gives each OD pair the demand line that has this elasticity at the untolled equilibrium.

    Attributes:
        name: What tables and messages call it.
        network: Its nodes and links.
        demand: Its trips.
        notes: What was assumed, ignored or merged.
        elasticity: 1% more cost loses this many percent of a pair's trips. It must be 0 if the demand has slopes.
        classes: Its classes of drivers. With any, tolls are money. With none, all drivers are alike and tolls are time.
        recipe: How `load_instance` read it, so that a stored result can name and rebuild it. None if built by hand.
    """

    name: str
    network: Network
    demand: Demand
    notes: tuple[str, ...] = ()
    elasticity: float = 0.0
    classes: tuple[DriverClass, ...] = field(default=(), kw_only=True)
    recipe: Recipe | None = field(default=None, kw_only=True)  # `load_instance` sets it

    def __post_init__(self) -> None:
        of_type("the name", self.name, str)
        of_type("the demand", self.demand, Demand)
        set_fields(self, elasticity=checked_elasticity(self.elasticity), classes=checked_classes(self.classes))
        set_fields(self, notes=(self.notes,) if isinstance(self.notes, str) else tuple(self.notes))
        set_fields(self, notes=frozen(self).notes)

    def __repr__(self) -> str:
        return brief(
            self,
            self.name,
            counted(len(self.network.node_ids), "node"),
            counted(self.network.link_count, "link"),
            counted(len(self.demand.trips), "OD pair"),
            "elastic demand" if self.elasticity or self.demand.slope is not None else "",
            f"{len(self.classes)} class{'es' * (len(self.classes) > 1)}" if self.classes else "",
            f"{counted(len(self.notes), 'note')} in .notes" if self.notes else "",
        )

    def scaled(self, factor: float) -> "Instance":
        """The same network under `factor` times the demand."""
        factor = amount("a demand scale", positive_number("a demand scale", factor))
        if factor == 1:
            return self
        slope = None if self.demand.slope is None else self.demand.slope * factor
        demand = replace(self.demand, trips=self.demand.trips * factor, slope=slope)
        recipe = self.recipe and replace(self.recipe, demand_scale=self.recipe.demand_scale * factor)
        return replace(self, name=f"{self.name} x{factor:.12g}", demand=demand, recipe=recipe)


def checked_elasticity(elasticity: float) -> float:
    if isinstance(elasticity, Real) and elasticity < 0:
        raise InputError(f"the elasticity must be at least 0, not {elasticity}: give its size, without the sign")
    elasticity, (least, most) = amount("the elasticity", elasticity), ELASTICITY_RANGE
    if elasticity and not least <= elasticity <= most:
        raise InputError(f"the elasticity must be 0, for fixed demand, or from {least:g} to {most:g}, not {elasticity}")
    return elasticity


def with_notes(instance: Instance, notes: Iterable[str]) -> Instance:
    """The instance itself if there are none, so that what was solved for it is kept."""
    added = tuple(notes)
    return replace(instance, notes=(*instance.notes, *added)) if added else instance


def is_elastic(instance: Instance) -> bool:
    return bool(instance.elasticity) or frozen(instance).demand.slope is not None


def objective_on(instance: Instance) -> Objective:
    return objective_for(is_elastic(instance))


def frozen(instance: Instance) -> Instance:
    """The instance as it is now: checked, read-only, and with its demand tidied. Only public calls need this.

    It is the same object until an array is edited.
    """
    if of_type("the instance", instance, Instance, "load_instance reads one from a name or a file").is_frozen:
        return instance
    network, demand, known = frozen_network(instance.network), instance.demand, vars(instance)
    contents = (network, *[values.tobytes() for values in demand_arrays(demand).values()])
    if known.get("_contents") != contents:
        tidy, new_notes = tidied(demand, network)
        check_carried(network, tidy)
        if instance.elasticity and tidy.slope is not None:
            raise InputError(TWICE_ELASTIC)
        if instance.classes and (instance.elasticity or tidy.slope is not None):
            raise InputError(NOT_ELASTIC)
        check_classes_fit(instance.classes, tidy)
        notes = tuple(dict.fromkeys((*instance.notes, *new_notes)))
        copy = frozen_copy(instance, network=network, demand=tidy, notes=notes)
        set_fields(instance, _frozen=copy, _contents=contents)
    return known["_frozen"]


def connected(instance: Instance) -> Routed:
    """The routed network of a frozen instance, before any home links."""
    return Routed.of(instance.network, instance.demand, merged(instance.classes, instance.demand))


def fingerprint(instance: Instance) -> str:
    """A digest of everything that decides the equilibria, so not of names, notes or coordinates."""
    instance = frozen(instance)
    routed, real_links = connected(instance), instance.network.link_count
    # Connectors differ from real links of no time, which can be tolled.
    connectors = str(real_links) if real_links < routed.link_count else ""
    # An elasticity stands in for the slopes that follow from it, whose last digits differ between machines.
    return routed.fingerprint(connectors + (f"elasticity {instance.elasticity!r}" if instance.elasticity else ""))
