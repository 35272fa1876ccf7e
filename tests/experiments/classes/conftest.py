"""On `fork`, 8 trips choose between a road of time 1 + x (link 1) and a bypass of time 7. Untolled, each costs 7.

Half the trips have value of time 1/2, and half 2. Under a toll of 2, the road costs the second class 1 + 4 + 1 = 6, and
would cost the first 9. So TSTT is 4 * 5 + 4 * 7 = 48, and the revenue is 8 times what the second class pays.
"""

from pathlib import Path

import pytest

from ktoll.experiments.suite import SHIPPED
from ktoll.problem import load_instance

FILES = {
    "fork/links.csv": "from,to,capacity,free_flow_time,b,power\n1,2,1,1,1,1\n1,2,1,7,0,1\n",
    "fork/trips.csv": "origin,destination,trips\n1,2,8\n",
    "two.csv": "class,share,value_of_time,pays\npoor,0.5,0.5,1\nrich,0.5,2,1\n",
    "lorries.csv": "class,share,value_of_time,pays\npoor,0.5,0.5,1\nrich,0.5,6,3\n",  # as averse as two.csv
    "own.csv": "class,value_of_time,trips\npoor,0.5,poor.csv\nrich,2,rich.csv\n",
    "poor.csv": "origin,destination,trips\n1,2,4\n",
    "rich.csv": "origin,destination,trips\n1,2,4\n",
    "one.csv": "class,value_of_time\nall,1\n",
    "toll.csv": "link,toll\n1,2\n",
}


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("fork").mkdir()
    for name, text in FILES.items():
        Path(name).write_text(text)


@pytest.fixture
def fork(files):
    return load_instance("fork", classes="two.csv")


@pytest.fixture
def tied(files):
    """Classes that mind the toll alike. Any 4 of their 8 trips take the road, so the revenue is from 8 to 24."""
    Path("tied.csv").write_text("class,value_of_time,pays,trips\ncar,1,1,poor.csv\nlorry,3,3,rich.csv\n")
    with Path("fork/links.csv").open("a") as links, Path("poor.csv").open("a") as trips:
        links.write("3,4,1,1,1,1\n")  # a pair of cars alone, so that the two classes are not one mix
        trips.write("3,4,1\n")
    return "tied.csv"


@pytest.fixture(scope="session")
def figures():
    """Of two.csv on `fork`, under toll.csv."""
    shared = {"pays": 1, "trips": 4, "cost_before": 7}
    return [
        pytest.approx({"name": "poor", "value_of_time": 0.5, **shared, "cost_after": 7}),
        pytest.approx({"name": "rich", "value_of_time": 2, **shared, "cost_after": 6}),
    ]


@pytest.fixture(scope="session")
def shipped():
    return lambda name: SHIPPED / "classes" / f"{name}.csv"
