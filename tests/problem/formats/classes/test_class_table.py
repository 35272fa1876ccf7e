"""The table of classes, and the option that names it."""

import io
import sqlite3
from contextlib import closing

import pandas as pd
import pytest

from ktoll.problem import DriverClass, InputError, TollProblem, load_instance
from ktoll.problem.catalog.candidates import named_candidates
from ktoll.problem.instance import fingerprint

TABLE = "class,value_of_time,pays,share\nbus,0.5,0,0.3\ncar,1,1,0.5\nlorry,3,2.5,0.2\n"
CLASSES = (DriverClass("bus", 0.5, 0, 0.3), DriverClass("car", 1, 1, 0.5), DriverClass("lorry", 3, 2.5, 0.2))
LINKS = "from,to,capacity,free_flow_time,b,power,toll\n1,2,1,1,1,1,4\n1,2,1,2,0,1,0\n"
TRIPS = "origin,destination,trips\n1,2,10\n"
GMNS = "from_node_id,to_node_id,capacity,vdf_fftt,allowed_uses\n1,2,1000,5,auto\n1,2,1000,5,truck\n"


def notes(instance):
    return "\n".join(instance.notes)


@pytest.fixture
def load(folder):
    def read(text=TABLE, links=LINKS, **options):
        place = folder(links=links, trips=TRIPS, classes=text)
        return load_instance(place, classes=place / "classes.csv", **options)

    return read


@pytest.mark.parametrize(
    "text",
    [
        TABLE,
        TABLE.replace(",", ";").replace(".", ","),
        f"Classes of drivers\n\n{TABLE}Total,,,1\n",
        f"{TABLE}All,1.25,,100%\n",
        "class,vot ($/time unit),pays (x),share,exempt\nbus,0.5,0,0.3,yes\ncar,1,1,0.5,no\nlorry,3,2.5,0.2,\n",
        "Name,VOT ($),Toll multiplier,Share\nbus,$0.50,no,30%\ncar,$1.00,yes,50 %\nlorry,3 $,250%,20%\n",
        "id,agent_type,vot_eur,pays,share (%),pce\n1,bus,0.5,0,30,1\n2,car,1,1,50,1.0\n3,lorry,3,2.5,20,\n",
        "class,name,vot,pays,share (%),trips\nbus,B,0.5,0,0.3,\ncar,C,1,1,0.5,\nlorry,L,3,2.5,0.2,\n",
    ],
)
def test_the_usual_spellings_give_the_same(load, text):
    assert load(text).classes == CLASSES


def test_every_container_gives_the_same(tmp_path):
    frame = pd.read_csv(io.StringIO(TABLE))
    frame.to_excel(tmp_path / "classes.xlsx", index=False)
    with closing(sqlite3.connect(tmp_path / "classes.sqlite")) as database:
        frame.to_sql("classes", database, index=False)
    for given in (frame, frame.set_index("class"), list(CLASSES), *tmp_path.glob("classes.*")):
        assert load_instance("braess", classes=given).classes == CLASSES


def test_a_class_may_be_named_like_a_total(load):
    assert len(load("class,vot,share\nsome,1,0.5\nall,2,0.5\n").classes) == 2


def test_a_lone_class_needs_no_share_and_pays_in_full(load):
    assert load("class,vot\nall,2\n").classes == (DriverClass("all", 2, 1, 1),)
    assert load_instance("braess", classes=[DriverClass("all", 2)]).classes == (DriverClass("all", 2, 1, 1),)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("class,vot,share\na,1,0.5\nb,2,0.4\n", "lines 2 to 3: the shares .* add up to 0.9,"),
        ("class,vot,share\na,1,50\nb,2,50\n", "lines 2 to 3: .*add up to 100.*30%"),
        ("class,vot,share\na,1,1.5\nb,2,-0.5\n", "line 3.*must not be negative"),
        ("class,vot,share\na,1,1\nb,2,\n", "line 3: 'share' is empty"),
        ("class,vot,share\na,1,0.5\nb,0,0.5\n", "line 3.*must be above 0"),
        ("class,vot,share\na,-1,0.5\nb,2,0.5\n", "line 2.*must be above 0"),
        ("class,vot,share\na,inf,0.5\nb,2,0.5\n", "line 2.*set pays to 0"),
        ("class,vot,share\na,$1,0.5\nb,€2,0.5\n", "line 3.*several currencies"),
        ("class,vot,share\na,1,0.5\nb,1e5,0.5\n", "lines 2 to 3.*one unit"),
        ("class,vot,share\na,1,0.5\na,2,0.5\n", "line 3.*earlier class has this name"),
        ("class,vot,share\na,1,0.5\n,2,0.5\n", "line 3: a class needs a name"),
        ("class,vot,share,pays\na,1,0.5,1\nb,2,0.5,\n", "line 3: 'pays' is empty"),
        ("class,vot,share,pays\na,1,1,0\nb,2,0,1\n", "lines 2 to 3: every driver is exempt"),
        ("class,vot,share\n" + "".join(f"c{at},1,0\n" for at in range(60)), "line 52: more than 50 classes"),
        ("class,vot,share,pcu\na,1,0.5,1\nb,2,0.5,2\n", "line 3.*'pcu' must be 1.*congest alike"),
        ("class,vot,share,exempt\na,1,0.5,1\nb,2,0.5,0\n", "if the column 'exempt' is the pays"),
        ("class,vot,share,toll_factor\na,1,0.5,1\nb,2,0.5,2\n", "if the column 'toll_factor' is the pays"),
        ("class,vot,share,pyas\na,1,0.5,1\nb,2,0.5,2\n", "if the column 'pyas' is the pays"),
        ("class,vot,share,trips\na,1,0.5,a.csv\nb,2,0.5,b.csv\n", "both 'share' and 'trips'"),
        ("class,vot\na,1\nb,2\n", "no column 'share' or 'trips'"),
        ("class,share\na,1\n", "no column 'value_of_time'"),
        ("class,vot,share\n", "lists no classes"),
        ("class,vot ($/h),share\na,1,1\n", "does not state its unit of time"),
        ("class,vot (min/$),share\na,1,1\n", "not understood"),
        ("class,vot ($/day),share\na,1,1\n", "not understood"),
        ("class,vot (1000s),share\na,1,1\n", "not understood"),
        ("class,vot (€/Std),share\na,1,1\n", "not understood"),
        ("class,VOT(s),share\na,1,1\n", "not understood"),
        ("class,vot,pays (%)\na,1,100\n", "has a unit"),
        ("class,vot,pays %\na,1,100\n", "has a unit"),
        ("class,vot,pays ($)\na,1,2\n", "has a unit"),
        ("class,vot,pays [EUR]\na,1,2\n", "has a unit"),
        ("class,vot,share,pays,exempt\na,1,0.5,1,yes\nb,2,0.5,1,no\n", "line 2.*'exempt' must be yes where pays is 0"),
        ("class,vot,share,pays,exempt\na,1,0.5,1,no\nb,2,0.5,0,no\n", "line 3.*'exempt' must be yes where pays is 0"),
        ("class,vot,share,pays\na,-1,0.5,0\nb,2,0.5,1\n", "line 2.*must not be negative"),
    ],
)
def test_a_wrong_table_is_refused_with_its_place(load, text, cause):
    with pytest.raises(InputError, match=f"classes.csv.*{cause}"):
        load(text)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ([DriverClass("a", 1), DriverClass("b", 2)], "needs a share"),
        ([("a", 1, 1, 1)], "must be of type DriverClass"),
        ({"a": 1}, "a file, a DataFrame or a list"),
    ],
)
def test_wrong_objects_are_refused(given, cause):
    with pytest.raises(InputError, match=cause):
        load_instance("braess", classes=given)


@pytest.mark.parametrize(
    ("heading", "value"),
    [
        *((text, 0.5) for text in ("vot ($/h)", "VOT_per_hour", "vot_usd_hr", "VTTS_per_hour", "VTTS ($/h)")),
        *((text, 0.5) for text in ("vot_dollars_per_hour", "vott_euro_h")),
        *((text, 30) for text in ("vot [EUR per min]", "vot", "VTTS", "VOTs", "vot_cents", "vot_euros")),
        *((text, 1800) for text in ("vot ($/s)", "vot_per_s", "VTTS_sec")),
    ],
)
def test_a_unit_of_time_in_the_heading_is_obeyed(load, heading, value):
    instance = load(f"class,{heading},share\na,30,1\n", GMNS)
    assert instance.classes[0].value_of_time == pytest.approx(value)
    assert "money for one minute" in notes(instance)


def test_a_conversion_says_from_what(load):
    assert "from money for one hour to money for one minute" in notes(load("class,vot ($/h)\na,30\n", GMNS))


def test_values_of_time_for_a_minute_are_shown_for_an_hour_too(load):
    assert "for one hour, that makes car 60, lorry 180" in notes(load(links=GMNS))


@pytest.mark.parametrize("name", ["bus", "all"])
@pytest.mark.parametrize("text", ["", "0", "any", "NA", "inf"])
def test_an_exempt_class_needs_no_value_of_time(load, name, text):
    assert load(TABLE.replace("bus,0.5", f"{name},{text}")).classes[0] == DriverClass(name, 0, 0, 0.3)


@pytest.mark.parametrize(
    "text",
    [
        "link,class,toll\n1,lorry,2\n",
        "link,class,toll\n1,car,1\n1,lorry,3\n",
        "link,toll,toll_lorry\n1,2,9\n",
        "link,toll,TollHGV\n1,2,0\n",
        "link,toll,Lorry\n1,2,9\n",
        "link,toll,applies_to\n1,2,lorry\n",
        "link,toll,exempt\n1,2,taxi\n",
        '[{"link": 1, "toll": 2}, {"link": 2, "toll": 2, "class": "lorry"}]',
    ],
)
def test_tolls_by_class_are_refused(load, folder, text):
    with pytest.raises(InputError, match="cannot be obeyed.*'pays'"):
        load(existing_tolls=folder(paid=text) / "paid.csv")


def test_other_columns_of_tolls_are_no_classes(load, folder):
    path = folder(paid="link,toll,flow,max_toll,toll_name,type,class\n1,2,5,9,car,ramp,\n") / "paid.csv"
    assert load(existing_tolls=path).network.existing_toll.tolist() == [2, 0]


def test_an_unread_column_is_noted(load):
    assert "not used: occupancy in classes.csv" in notes(load("class,vot,occupancy\na,1,2\n", ignore=["toll"]))


@pytest.mark.parametrize("heading", ["pce", "exempt"])
def test_a_refused_column_that_is_ignored_stays_so_in_the_recipe(load, heading):
    recipe = load(f"class,vot,{heading}\na,1,2\n", ignore=[heading]).recipe
    assert load_instance(recipe.source, **recipe.options).classes == (DriverClass("a", 1, 1, 1),)


@pytest.mark.parametrize("name", ["nine-node", "generated-7", "towns-2-1"])
def test_a_name_takes_classes(folder, name):
    path = folder(classes=TABLE) / "classes.csv"
    instance = load_instance(name, classes=path, existing_tolls={1: 2})
    assert instance.classes == CLASSES
    assert instance.recipe.options["classes"] == str(path)
    assert "tolls are money" in notes(instance)


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("planted-nine-node-2-1", {}, "takes no classes"),
        ("nine-node-elastic", {}, "elastic demand"),
        ("nine-node", {"elasticity": 0.3}, "elastic demand"),
    ],
)
def test_what_takes_no_classes_says_so(name, options, cause):
    with pytest.raises(InputError, match=cause):
        load_instance(name, classes=CLASSES, **options)


def test_a_generated_name_takes_only_shares(folder):
    with pytest.raises(InputError, match="line 2: generated-7 is generated"):
        load_instance("generated-7", classes=folder(classes="class,vot,trips\na,1,a.csv\n") / "classes.csv")


def test_an_empty_list_overrules_the_description(folder):
    place = folder(links=LINKS, trips=TRIPS, classes=TABLE, **{"instance.toml": 'classes = "classes.csv"'})
    assert load_instance(place).classes == CLASSES
    assert load_instance(place, classes=[]).classes == ()
    assert load_instance("braess", classes=[]).recipe == load_instance("braess").recipe


def test_an_edited_table_is_another_instance(load):
    assert fingerprint(load(TABLE)) != fingerprint(load(TABLE.replace("lorry,3", "lorry,4")))


@pytest.mark.parametrize("name", ["classes.csv", "class_demand.csv", "tolls_by_class.csv"])
def test_a_table_that_lies_unread_is_noted(folder, name):
    place = folder(links=LINKS, od_am=TRIPS, **{name: TABLE})
    assert name in notes(load_instance(place))
    assert "--classes" in notes(load_instance(place))
    assert name not in notes(load_instance(place, classes=place / name))


def test_a_tools_classes_point_to_the_option(folder):
    settings = {"settings.yml": "agents:\n  - type: a\n    vot: 10\n"}
    assert "--classes" in notes(load_instance(folder(link=GMNS, demand=TRIPS, **settings)))


def test_classes_are_said_to_share_the_links_of_cars(load):
    assert "every class may use each link that is open to a car" in notes(load(links=GMNS))


def test_a_toll_factor_is_said_to_hit_all_classes_alike(load):
    assert "the same time for every class" in notes(load(toll_factor=0.5))


def test_existing_tolls_of_the_network_are_said_to_be_money(load):
    instance = load(toll_factor=0.5, existing_tolls="network")
    assert instance.network.existing_toll.tolist() == [2, 0]
    assert "must turn the file's tolls into money" in notes(instance)
    assert "in the unit of the times" not in notes(instance)


def test_unread_tolls_point_to_existing_tolls(load):
    assert "count with --existing-tolls network" in notes(load())


def test_minutes_are_not_taken_for_money(load, folder):
    place = folder(tolls="link,toll (min)\n1,3\n", sites="link,max_toll (min)\n1,3\n")
    with pytest.raises(InputError, match="always in the money"):
        load(existing_tolls=place / "tolls.csv")
    with pytest.raises(InputError, match="always in the money"):
        TollProblem(load(), 1, 5, sites=place / "sites.csv")


def test_the_networks_tolls_are_candidates_with_classes_from_python(folder):
    assert named_candidates("network", load_instance(folder(links=LINKS, trips=TRIPS), classes=CLASSES)) == ([1], [])
