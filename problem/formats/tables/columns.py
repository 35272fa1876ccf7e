"""The headings that each kind of table may have, without case, punctuation or brackets."""

from itertools import product

from .headings import Columns
from .units import LENGTH_UNITS, SPEED_UNITS, TIME_UNITS, with_units


def names(text: str) -> frozenset[str]:
    return frozenset(text.split())


FROM = names("from fromnode fromnodeid fromid initnode tail tailnode anode source startnode")
TO = names("to tonode tonodeid toid termnode head headnode bnode target endnode")
LENGTH = names("length distance linklength")
SPEED = names("freespeed freeflowspeed ffspeed ffs")
TIME = names("freeflowtime freeflowtraveltime fftt fft ftime fftime vdffftt")
COEFFICIENTS = tuple(f"a{power}" for power in range(11))  # of a polynomial in flow
ANY_LENGTH, ANY_SPEED = LENGTH | {"vdflength"}, SPEED | {"speed", "vdffreespeed"}

LINK_COLUMNS: Columns = {
    "link_id": names("linkid"),
    "link": names("link linknumber linkno"),
    "id": names("id"),
    "from": FROM,
    "to": TO,
    "capacity": names("capacity cap capacityvehh capacityvph"),
    "total_capacity": names("totalcapacity capacitytotal linkcapacity"),
    "lane_capacity": names("lanecapacity capacityperlane capacityvphpl"),
    "lanes": names("lanes numlanes nlanes numberoflanes"),
    "length": LENGTH,
    "length_with_unit": with_units(ANY_LENGTH, LENGTH_UNITS),
    "free_speed": SPEED,
    "speed": names("speed"),
    "speed_with_unit": with_units(ANY_SPEED, SPEED_UNITS),
    "free_flow_time": TIME | with_units(TIME, TIME_UNITS),
    "b": names("b alpha vdfalpha bpralpha"),
    "power": names("power beta vdfbeta bprbeta"),
    "toll": names("toll"),
    "vdf_toll": names("vdftoll"),
    "toll_auto": names("tollauto vdftollauto tollsov"),
    "directed": names("directed"),
    "dir_flag": names("dirflag"),
    "allowed_uses": names("alloweduses alloweduse"),
    "link_type_name": names("linktypename"),
    "facility_type": names("facilitytype"),
    "link_type": names("linktype"),
    "highway": names("highway"),
    "function": names(
        "vdf vdftype vdffunction vdfname vdfform function functiontype costfunction delayfunction linkfunction "
        "volumedelayfunction"
    ),
    **{column: frozenset({column}) for column in COEFFICIENTS},
    # No heading is enough for these. They are said, guessed and tested, or a dialect's own.
    **dict.fromkeys(
        ("travel_time", "direction", "one_way", "two_way", "modes", "car_access", "open", "closed"), names("")
    ),
    # The first period of Path4GMNS.
    "vdf_fftt1": names("vdffftt1"),
    "vdf_cap1": names("vdfcap1 vdfcap"),
    "vdf_alpha1": names("vdfalpha1"),
    "vdf_beta1": names("vdfbeta1"),
    "vdf_allowed_uses1": names("vdfalloweduses1 vdfalloweduses"),
    # AequilibraE gives each direction its own columns.
    **{
        f"{key}_{side}": frozenset(
            heading for stem in stems.split() for mark in marks for heading in (stem + mark, mark + stem)
        )
        for side, marks in {"ab": ("ab",), "ba": ("ba", "reverse", "rev")}.items()
        for key, stems in {
            "capacity": "capacity",
            "lanes": "lanes",
            "free_flow_time": "freeflowtime fftt fftime",
            "travel_time": "traveltime",
            "speed": "speed",
            "toll": "toll",
            "b": "b alpha",
            "power": "power beta",
        }.items()
    },
}
CAPACITIES = ("vdf_cap1", "capacity_ab", "total_capacity", "lane_capacity", "capacity")
TIMES = ("vdf_fftt1", "free_flow_time_ab", "free_flow_time", "travel_time_ab", "travel_time")
USE_LISTS = ("allowed_uses", "vdf_allowed_uses1")
LINK_TYPES = ("link_type_name", "facility_type", "link_type", "highway")

NODE_COLUMNS: Columns = {
    "node": names("node nodeid"),
    "id": names("id"),
    "x": names("x xcoord"),
    "y": names("y ycoord"),
    "lon": names("lon lng long longitude"),
    "lat": names("lat latitude"),
    "zone_id": names("zoneid"),
    "zone": names("zone taz tazid"),
    "node_type": names("nodetype"),
    "is_centroid": names("iscentroid centroid"),
    "type": names("type"),
    "is_zone": names("iszone"),
}

_CLASS = names("class classes classname userclass driverclass vehicleclass vehclass")
_CLASS_TYPE = names("agenttype modetype usertype vehicletype mode segment")

TRIP_COLUMNS: Columns = {
    "origin": FROM | names("origin o orig ozoneid ozone origtaz otaz fromzone fromzoneid originzone originid onodeid"),
    "destination": TO
    | names("destination d dest dzoneid dzone desttaz dtaz tozone tozoneid destinationzone destinationid dnodeid"),
    "trips": names("trips demand volume flow total"),
    "max_trips": names("maxtrips"),
    "slope": names("slope"),
    "class": _CLASS | _CLASS_TYPE | {"classid"},
}

_VALUE_OF_TIME = names("valueoftime valuesoftime valueoftraveltime timevalue vot vott vtt vtts")
_CURRENCIES = names("usd eur gbp chf dollar dollars euro euros cent cents money")
CLASS_NAMES = ("class", "name", "type", "id")  # the first of these that a table has names the classes
CLASS_COLUMNS: Columns = {
    "class": _CLASS,
    "name": names("name"),
    "type": _CLASS_TYPE | names("type group"),
    "id": names("id classid"),
    "value_of_time": frozenset(
        name + joint + money + per + unit
        for name in _VALUE_OF_TIME
        for joint, money in (("", ""), *product(("", "in"), _CURRENCIES))
        for per, unit in (("", ""), *product(("", "per"), TIME_UNITS))
    ),
    "pays": names("pays pay paystoll tollmultiplier tollmultiple"),
    "exempt": names("exempt isexempt tollexempt exempted exemption"),
    "share": names(
        "share shares fraction proportion percent percentage pct sharepercent sharepct demandshare tripshare "
        "shareoftrips shareofdemand"
    ),
    "trips": names("trips tripsfile tripfile demand demandfile file filename matrix column sheet"),
    "pce": names("pce pcu pces pcus pcefactor pcufactor passengercarequivalent passengercarunit passengercarunits"),
}

CONFIG_COLUMNS: Columns = {"long_length": names("longlength"), "speed": names("speed"), "crs": names("crs")}
USE_GROUP_COLUMNS: Columns = {"use_group": names("usegroup"), "uses": names("uses")}
USE_COLUMNS: Columns = {"use": names("use"), "persons": names("personspervehicle"), "pce": names("pce")}
