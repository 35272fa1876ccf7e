"""The user can say what a column is, and keep that in instance.toml."""

import inspect
import random
import string

import pandas as pd
import pytest

from ktoll.experiments.cli.arguments import build_parser
from ktoll.experiments.naming import instance_name
from ktoll.problem import InputError, load_instance
from ktoll.problem.instance import fingerprint
from ktoll.problem.options import KINDS, as_flags

SOUND = {
    "plain": {
        "links": "from,to,capacity,free_flow_time,b,power\n1,2,900,6,0.5,2\n2,3,900,6,0.5,2\n1,3,800,15,0,3\n",
        "trips": "origin,destination,trips\n1,3,1800\n1,2,300\n",
    },
    "GMNS": {
        "link": "link_id,from_node_id,to_node_id,directed,length,free_speed,lanes,capacity,vdf_alpha,vdf_beta,"
        "allowed_uses\n1,1,2,0,6,60,2,900,0.5,2,auto\n2,2,3,1,6,50,2,900,0.5,2,auto\n3,1,3,1,9,40,1,800,1,3,auto\n"
        "4,1,3,1,1,40,1,800,1,3,bus\n",
        "node": "node_id,zone_id,node_type,x_coord,y_coord\n1,3,centroid,0,0\n2,2,centroid,1,0\n3,1,,1,1\n",
        "demand": "o_zone_id,d_zone_id,volume\n3,1,1800\n2,3,300\n",
    },
    "AequilibraE": {
        "links": "a_node,b_node,direction,modes,travel_time_ab,travel_time_ba,capacity_ab,capacity_ba,alpha,beta\n"
        "1,2,0,c,6,7,900,700,0.5,2\n2,3,1,c,6,,900,,0.5,2\n1,3,1,w,1,,800,,1,3\n",
        "nodes": "node_id,is_centroid\n1,1\n2,0\n3,1\n",
        "trips": "origin,destination,trips\n1,3,1800\n",
    },
}
COLUMNS = [
    (kind, file, heading)
    for kind, files in SOUND.items()
    for file, text in files.items()
    for heading in text.split()[0].split(",")
]
OWN = {"roads": "von,nach,Kap (früh),Kap (spät),zeit\n1,2,500,400,10\n", "fahrten": "quelle,ziel,anzahl\n1,2,70\n"}
ROLES = {"from": "von", "to": "nach", "capacity": "Kap (spät)", "free_flow_time": "zeit"}
ROLES |= {"origin": "quelle", "destination": "ziel", "trips": "anzahl"}
TABLE = "[columns]\n" + "".join(f'{role} = "{heading}"\n' for role, heading in ROLES.items())


@pytest.mark.parametrize(("kind", "file", "heading"), COLUMNS)
def test_no_renamed_column_changes_the_result_in_silence(folder, kind, file, heading):
    sound = fingerprint(load_instance(folder(**SOUND[kind])))
    name = "".join(random.Random(f"{kind} {file} {heading}").choices(string.ascii_letters, k=7))
    header, rows = SOUND[kind][file].split("\n", 1)
    place = folder(**{file: ",".join(name if text == heading else text for text in header.split(",")) + "\n" + rows})
    assert fingerprint(load_instance(place, columns={heading: name})) == sound
    try:
        instance = load_instance(place)
    except InputError:
        return
    assert fingerprint(instance) == sound or name in "".join(instance.notes)


def test_any_table_with_a_header_can_be_read(folder):
    assert load_instance(folder(**OWN), columns=ROLES).network.capacity.tolist() == [400]


def test_dataframes_take_columns_too(folder):
    place = folder(**OWN)
    frames = [pd.read_csv(place / f"{name}.csv") for name in OWN]
    assert fingerprint(load_instance(*frames, columns=ROLES)) == fingerprint(load_instance(place, columns=ROLES))


def test_a_named_column_beats_those_that_ktoll_prefers(folder):
    links = "from_node_id,to_node_id,capacity,VDF_fftt1,VDF_fftt2\n1,2,500,10,20\n"
    place = folder(link=links, trips="origin,destination,trips\n1,2,70\n")
    assert load_instance(place, columns={"free_flow_time": "VDF_fftt2"}).network.free_flow_time.tolist() == [20]


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"capasity": "x"}, "Did you mean 'capacity'"),
        ({"b": "alfa"}, "'alfa' is given as 'b', but it is not among 'from'"),
        ({"zone_id": "taz"}, "'taz' is given as 'zone_id', but no table"),
        ({"b": "x", "alpha": "y"}, "both given as 'b'"),
        ({"b": 3}, "must be text"),
        (["b=x"], "must map roles to headings"),
    ],
)
def test_wrong_columns_are_refused(folder, columns, message):
    with pytest.raises(InputError, match=message):
        load_instance(folder(**SOUND["plain"]), columns=columns)


def test_options_overrule_the_file_role_by_role(folder):
    place = folder(**OWN, **{"instance.toml": TABLE})
    assert load_instance(place, columns={"capacity": "Kap (früh)"}).network.capacity.tolist() == [500]


def test_ignored_names_leave_the_note(folder):
    files = {"instance.toml": f'ignore = ["Kap (früh)", "signals.csv"]\n{TABLE}', "signals": "node,cycle\n1,90\n"}
    assert "not used" not in "".join(load_instance(folder(**OWN | files)).notes)


def test_tables_name_what_the_file_sets(folder):
    files = {
        "instance.toml": 'zones = "block"\nelasticity = 0.5\nignore = ["b", "power", "spare"]\n[columns]\nto = "to"'
    }
    name = instance_name(load_instance(folder(**SOUND["plain"] | files), name="town"))
    assert name == "town (zones block, columns to=to, ignore b power, elasticity 0.5)"


@pytest.mark.parametrize("elasticity", [None, 0])
def test_the_recipe_rebuilds_the_instance(folder, elasticity):
    place = folder(**OWN, **{"instance.toml": 'elasticity = 0.5\ntrips = "fahrten.csv"\n'})
    instance = load_instance(place, columns=ROLES, elasticity=elasticity)
    assert fingerprint(load_instance(instance.recipe.source, **instance.recipe.options)) == fingerprint(instance)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('\nzone = "block"', "instance.toml, line 2: unknown key 'zone'"),
        ('toll_factor = "2"', "instance.toml, line 1: 'toll_factor' must be a number"),
        ('[columns]\nzones = "block"', "line 2: 'zones' stands under"),
        ("zones = block", "instance.toml: not valid TOML"),
    ],
)
def test_a_wrong_file_is_refused(folder, text, message):
    with pytest.raises(InputError, match=message):
        load_instance(folder(**SOUND["plain"], **{"instance.toml": text}))


def test_load_instance_takes_every_option():
    assert inspect.signature(load_instance).parameters.keys() == {"source", "name", *KINDS}


def test_every_option_has_a_flag():
    options = {"columns": ROLES, "ignore": ["x", "y"], "zones": "pass"}
    parsed = vars(build_parser().parse_args(["check", "town", *as_flags(options)]))
    assert {name: parsed[name] for name in KINDS} == dict.fromkeys(KINDS) | options
