"""What an OpenStreetMap way's tags mean for a car, a bicycle or a walker."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

Tags = Mapping[str, str]

OTHER_TAGS = "other_tags"  # the column in which GDAL and QGIS keep most tags, as "key"=>"value"
_PAIR = re.compile(r'"([^"]*)"\s*(?:=>|:)\s*"((?:[^"\\]|\\.)*)"')

# A car's speed in km/h where no limit is tagged. These are the roads of the "drive" network.
ROAD_SPEEDS = {
    "motorway": 110, "motorway_link": 60, "trunk": 90, "trunk_link": 50, "primary": 70,
    "primary_link": 50, "secondary": 60, "secondary_link": 50, "tertiary": 50, "tertiary_link": 40,
    "unclassified": 40, "road": 40, "residential": 30, "living_street": 10,
}  # fmt: skip
_LIMIT_WORDS = {
    "none": 130, "motorway": 120, "rural": 90, "urban": 50, "living_street": 10, "walk": 5,
}  # fmt: skip
_KPH_PER = {"mph": 1.609344, "knots": 1.852}
_LIMIT = re.compile(r"(\d+(?:\.\d+)?) ?(mph|knots)?")

_STREETS = {*ROAD_SPEEDS, "service", "track", "path", "pedestrian"} - {"motorway", "motorway_link"}
_OPENED = ("yes", "designated", "permissive")
# Any other value, such as "permit", "delivery" or "bus", keeps the public out.
_PUBLIC = (
    *_OPENED, "destination", "customers", "official", "public", "discouraged", "unknown",
    "dismount", "optional_sidepath",
)  # fmt: skip
FERRY_SPEED = 15  # km/h, where no duration is tagged
# Barriers by whom they stop. Any other, such as a gate or a toll booth, opens unless it is tagged.
_WALLS = {"wall", "fence", "hedge", "ditch", "retaining_wall", "guard_rail"}
_STILES = {*_WALLS, "stile", "turnstile", "full-height_turnstile", "kissing_gate"}
_STOPS = {
    "walk": _WALLS,
    "bike": _STILES,
    "drive": {
        *_STILES, "bollard", "block", "bus_trap", "chain", "cycle_barrier", "debris", "horse_stile",
        "jersey_barrier", "log", "motorcycle_barrier", "planter", "rope", "sump_buster", "yes",
    },
}  # fmt: skip
_DIRECTIONS = {"yes": 1, "true": 1, "1": 1, "-1": -1, "reverse": -1, "no": 0, "false": 0, "0": 0}


class Profile(NamedTuple):
    highways: set[str]  # open unless a tag closes them
    if_signed: set[str]  # closed unless the most specific tag opens them
    access_keys: tuple[str, ...]  # from the most specific
    speed: float | None  # in km/h, or None for the road's


PROFILES = {
    "drive": Profile(
        set(ROAD_SPEEDS), set(), ("motorcar", "motor_vehicle", "vehicle", "access"), None
    ),
    "bike": Profile(
        {*_STREETS, "cycleway", "bridleway"}, {"footway"}, ("bicycle", "vehicle", "access"), 15
    ),
    "walk": Profile(
        {*_STREETS, "footway", "steps", "corridor", "bridleway", "elevator"},
        {"cycleway"},
        ("foot", "access"),
        5,
    ),
}


def of_rows(columns: Mapping[Any, Any]) -> list[dict[str, str]]:
    """Return the tags of each row of a layer that has `OTHER_TAGS`."""
    rows = [dict(_PAIR.findall(x)) if isinstance(x, str) else {} for x in columns[OTHER_TAGS]]
    for tags, kind in zip(rows, columns.get("highway", ()), strict=False):
        if isinstance(kind, str):
            tags["highway"] = kind
    return rows


def belongs(tags: Tags, network: str) -> bool:
    """Whether a way is of a kind that the network has. `direction` says if it is open."""
    profile = PROFILES[network]
    if tags.get("area") == "yes" or tags.get("service") == "private":
        return False
    signed = tags.get(profile.access_keys[0]) in _OPENED
    if tags["highway"] not in profile.highways:
        return signed and tags["highway"] in profile.if_signed
    return network == "drive" or tags.get("motorroad") != "yes" or signed


def direction(tags: Tags, network: str) -> int | None:
    """Return 1 if a way may only be followed as it is drawn, -1 if only against that, or else 0.

    None says that it is closed both ways.
    """
    if (way := one_way(tags, network)) is None:
        return None
    forward = way >= 0 and _has_access(tags, network, ":forward")
    backward = way <= 0 and _has_access(tags, network, ":backward")
    return forward - backward if forward or backward else None


def _has_access(tags: Tags, network: str, side: str) -> bool:
    """The most specific kind of traffic decides, and for that a rule for this `side`."""
    for key in PROFILES[network].access_keys:
        if (rule := tags.get(key + side, tags.get(key))) is not None:
            return any(word.strip() in _PUBLIC for word in rule.split(";"))
    return True


def one_way(tags: Tags, network: str) -> int | None:
    """As `direction`, by the one-way rules alone."""
    if network == "walk":
        return _DIRECTIONS.get(tags.get("oneway:foot", ""), 0)
    if network == "bike":
        if tags.get("oneway:bicycle") in _DIRECTIONS:
            return _DIRECTIONS[tags["oneway:bicycle"]]
        lanes = ("cycleway", "cycleway:left", "cycleway:right", "cycleway:both")
        if any(tags.get(key, "").startswith("opposite") for key in lanes):
            return 0
    for key in (*(f"oneway:{kind}" for kind in PROFILES[network].access_keys), "oneway"):
        if key in tags:
            # "alternating" turns within minutes, but "reversible" shuts each way for hours.
            return None if tags[key] == "reversible" else _DIRECTIONS.get(tags[key], 0)
    is_circle = tags.get("junction") in ("roundabout", "circular")
    return int(is_circle or tags.get("highway") == "motorway")


def stops(tags: Tags, network: str) -> bool:
    """Whether a node's barrier stops a network's traffic. Its access tags have the last word."""
    if any(key in tags for key in PROFILES[network].access_keys):
        return not _has_access(tags, network, "")
    return tags["barrier"] in _STOPS[network] or tags.get("locked") == "yes"


def hours(duration: str) -> float | None:
    """Read minutes, "hh:mm" or "hh:mm:ss"."""
    if not re.fullmatch(r"[0-9]{1,4}(:[0-9]{1,2}){0,2}", duration):
        return None
    parts = [*["0"] * (":" not in duration), *duration.split(":")]
    return sum(int(part) / 60**place for place, part in enumerate(parts)) or None


def speed(tags: Tags, network: str) -> float:
    """Return km/h. Of several limits on one way, the lowest holds."""
    if (fixed := PROFILES[network].speed) is not None:
        return fixed
    keys = ("maxspeed",) if "maxspeed" in tags else ("maxspeed:forward", "maxspeed:backward")
    text = ";".join(tags.get(key, "") for key in keys)
    limits = [float(number) * _KPH_PER.get(unit, 1) for number, unit in _LIMIT.findall(text)]
    limits += [limit for word, limit in _LIMIT_WORDS.items() if word in text]
    return min(filter(None, limits), default=ROAD_SPEEDS[tags["highway"]])
