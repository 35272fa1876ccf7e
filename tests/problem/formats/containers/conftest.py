import pytest

from ktoll.problem import load_instance


@pytest.fixture
def roads(folder):
    """Writes three nodes' links, and the given files beside them."""
    links = "from,to,capacity,free_flow_time,b,power\n"
    links += "1,2,1200,6,0.15,4\n2,3,1200,6,0.15,4\n1,3,800,15,0.15,4\n3,1,800,15,0.15,4\n"
    return lambda **files: folder(**{"links": links, **files})


@pytest.fixture
def trips_in():
    def read(place, **options):
        instance = load_instance(place, **options)
        labels, demand = instance.network.node_ids, instance.demand
        pairs = zip(demand.origin, demand.destination, demand.trips, strict=True)
        return {(labels[origin], labels[destination]): trips for origin, destination, trips in pairs}

    return read
