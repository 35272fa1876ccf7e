"""What a file's name hints. It settles what content cannot: which network is the backup, or whose trips are whose."""

import re
from typing import NamedTuple

ROLE_WORDS = {
    "network": {"net", "network", "link", "links"},
    "trips": {"trips", "trip", "demand", "od"},
    "node": {"node", "nodes"},
    "config": {"config"},
    "flows": {"flow", "flows", "toll", "tolls", "candidates", "sites", "tod"},
    # These have the columns of trips, and must never pass for them.
    "results": {
        *("performance", "result", "results", "out", "output", "assignment", "summary", "log", "internal"),
        *("skim", "skims", "time", "times", "cost", "costs", "distance", "distances", "accessibility", "inaccessible"),
        *("agent", "path", "route", "measurement", "count", "counts", "sensor"),
    },
}
BACKUP_WORDS = {"bak", "backup", "old", "copy", "orig", "original", "previous", "prev", "tmp", "kopie", "copie"}
_SECOND_COPY = re.compile(r"\(\d+\)|~$")


# Files of these names are results, drawings, documents, or inputs of another option. They go unread without a note.
_BESIDE_THE_POINT = {
    *("performance", "result", "results", "out", "output", "assignment", "summary", "log", "skim", "skims", "flow"),
    *("flows", "geometry", "shape", "shapes", "readme", "license", "licence", "notes", "remarks", "requirements"),
    *("tolls", "candidates", "sites", "best"),
}

# These look like tolls or flows, but drivers would meet them on the road.
_ON_THE_ROAD = {"existing", "current", "preload", "preloads", "background"}


def _words(name: str) -> list[str]:
    return [word for word in re.split(r"[\W_]+", name.lower()) if word]


def is_beside_the_point(name: str) -> bool:
    return bool(_BESIDE_THE_POINT.intersection(_words(name)))


def is_on_the_road(name: str) -> bool:
    return bool(_ON_THE_ROAD.intersection(_words(name)))


class Hint(NamedTuple):
    role: str | None = None
    stem: str = ""  # the other words, which a network shares with its trips
    ends_in_role: bool = False
    is_backup: bool = False
    is_output: bool = False


def hint_of(name: str, ending: str = "") -> Hint:
    """The last word with a meaning decides: `nine-node_net` is a network, and `road_net_trips` is trips."""
    words = _words(name)
    is_backup = bool(BACKUP_WORDS & {*words, ending.lower().lstrip(".")} or _SECOND_COPY.search(name + ending))
    is_output = bool(ROLE_WORDS["results"] & set(words))
    for at in reversed(range(len(words))):
        for role, role_words in ROLE_WORDS.items():
            if words[at] in role_words:
                return Hint(role, " ".join(words[:at] + words[at + 1 :]), at == len(words) - 1, is_backup, is_output)
    return Hint(None, " ".join(words), False, is_backup, is_output)
