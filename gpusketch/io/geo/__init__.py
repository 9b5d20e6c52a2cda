"""Lines, points and OpenStreetMap in; GIS layers and map tiles out.

The modules here need the `geo` extra, so they are imported late, after `require_geo`.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from importlib.util import find_spec
from numbers import Real
from typing import Any

from gpusketch.runtime.errors import InputError, require_choice

NETWORKS = ("drive", "bike", "walk")


def has_geo(*libraries: str) -> bool:
    return all(map(find_spec, ("shapely", "pyproj", *libraries)))


def require_geo(what: str, *libraries: str) -> None:
    if not has_geo(*libraries):
        raise InputError(f"{what} needs the geo extra: pip install geopandas osmium pmtiles")


@dataclass(frozen=True)
class GeoOptions:
    """The arguments of `read_graph` that say how lines become a network."""

    crs: Any = None
    snap: float = 0
    crossings: bool = False
    component: str = "all"
    network: str | None = None
    where: Any = None
    tags: tuple[str, ...] = ()
    barriers: bool = False
    ferries: bool = False

    def __post_init__(self) -> None:
        if not (isinstance(self.snap, Real) and 0 <= self.snap < float("inf")):
            raise InputError(f"snap must be a distance in metres, at least 0; got {self.snap!r}")
        require_choice("component", self.component, ("all", "largest"))
        if not (
            callable(self.where) or isinstance(self.where, str | list | tuple | Mapping | None)
        ):
            raise InputError(f"where must be text, a mapping or a function; got {type(self.where)}")
        if self.network is not None:
            require_choice("network", self.network, NETWORKS)

    def given(self) -> dict[str, Any]:
        """Return those that are not at their defaults."""
        default = vars(GeoOptions())
        return {name: value for name, value in vars(self).items() if value != default[name]}

    def allow_only(self, what: str, *names: str) -> None:
        for name in self.given():
            if name not in (*names, "where"):
                raise InputError(f"{name}= (--{name}) has no meaning for {what}")
