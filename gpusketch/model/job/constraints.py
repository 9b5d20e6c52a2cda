"""What each level of a sketch must do for its terminals."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from numbers import Integral, Real
from operator import gt, lt
from typing import TYPE_CHECKING, Any, NoReturn, Protocol, get_args

from gpusketch.runtime.errors import InputError, require_choice

if TYPE_CHECKING:
    import networkx as nx


def require_number(name: str, value: Any, least: float) -> None:
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if not (is_number and least <= float(value) < math.inf):
        raise InputError(f"{name} must be a finite number of at least {least}; got {value!r}")


def _require_count(name: str, value: Any, least: float) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}; got {value!r}")


class ByLevel(dict[int, Any]):
    """A value from each of some levels on, sorted by level."""

    @classmethod
    def of(cls, name: str, given: Any, require: Callable[[str, Any, float], None]) -> Any:
        """Check that each value is at least 1. One value for all levels comes back as it is."""
        if not isinstance(given, Mapping | list | tuple):
            require(name, given, 1)
            return given
        entries = dict(given) if isinstance(given, Mapping) else dict(enumerate(given, start=1))
        if not entries or not all(isinstance(x, Integral) and int(x) >= 1 for x in entries):
            raise InputError(f"{name} needs entries for whole levels of at least 1; got {given!r}")
        for value in entries.values():
            require(name, value, 1)
        return cls(sorted((int(level), value) for level, value in entries.items()))

    def at(self, name: str, level: int) -> Any:
        if not (values := [value for start, value in self.items() if start <= level]):
            raise InputError(f"{name} has no entry for level {level} or below: {self}")
        return values[-1]

    def before_steps(self, compare: Callable[[Any, Any], bool]) -> list[int]:
        """Return the levels whose value compares so with that of the next level up."""
        steps = pairwise(self.items())
        return [level - 1 for (_, below), (level, above) in steps if compare(below, above)]

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(tuple(self.items()))


@dataclass(frozen=True)
class Spanner:
    """Keep routes short: two terminals `d` apart stay within ``stretch * d + additive``.

    At a `stretch` of 1.5, no route between terminals gets more than 50% longer. It may be given by
    level, as in ``{1: 2, 3: 1.2}``, where an entry holds up to the next. `distortion` replaces
    `stretch` and `additive` by any function with ``f(d) >= d``. `diameter` is a further limit on
    every distance between terminals.

    >>> Spanner(stretch=1.5, diameter=100)
    Spanner(stretch=1.5, diameter=100)
    """

    stretch: float | Mapping[int, float] | Sequence[float] = 1
    additive: float = 0
    distortion: Callable[[float], float] | None = None
    diameter: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "stretch", ByLevel.of("stretch", self.stretch, require_number))
        require_number("additive", self.additive, 0)
        if self.diameter is not None:
            require_number("diameter", self.diameter, 0)
        if self.distortion is not None:
            if not callable(self.distortion):
                raise InputError(f"distortion must be a function; got {self.distortion!r}")
            if self.stretch != 1 or self.additive != 0:
                raise InputError("give either distortion or stretch and additive, not both")

    def at(self, level: int) -> Spanner:
        """Return the constraint on one level, whose stretch is a single number."""
        if not isinstance(self.stretch, ByLevel):
            return self
        return replace(self, stretch=self.stretch.at("stretch", level))

    def strict_levels(self) -> list[int]:
        """Return the levels whose stretch is smaller than that of the next level up."""
        return self.stretch.before_steps(lt) if isinstance(self.stretch, ByLevel) else []

    @property
    def multiplicative(self) -> bool:
        """Whether limits add up along a path, so that serving its parts serves the whole."""
        return self.distortion is None and self.additive == 0 and self.diameter is None

    def __repr__(self) -> str:
        shape = f"stretch={self.stretch}"
        if self.distortion:
            shape = f"distortion={getattr(self.distortion, '__name__', 'f')}"
        additive = f", additive={self.additive}" if self.additive else ""
        diameter = "" if self.diameter is None else f", diameter={self.diameter}"
        return f"Spanner({shape}{additive}{diameter})"


class Preserver(Spanner):
    """Keep every distance between terminals exactly.

    >>> import networkx as nx, gpusketch as gs
    >>> gs.sketch(nx.cycle_graph(5), None, gs.Preserver()).cost
    5.0
    """

    def __init__(self) -> None:
        super().__init__()

    def __repr__(self) -> str:
        return "Preserver()"


@dataclass(frozen=True)
class SteinerTree:
    """Join each level's terminals by a tree, or with `Pairs` their pairs by a forest.

    `root` is a terminal of the top level. The result's rows point away from it, and in a directed
    job so must the arcs.

    >>> import networkx as nx, gpusketch as gs
    >>> gs.sketch(nx.cycle_graph(5), [0, 2], gs.SteinerTree(root=2)).cost
    2.0
    """

    root: Hashable = None

    def __repr__(self) -> str:
        return "SteinerTree()" if self.root is None else f"SteinerTree(root={self.root!r})"


@dataclass(frozen=True)
class KConnected:
    """Join every two terminals of a level by `k` paths that share no other vertex, or no edge.

    `k` may be given by level, where an entry holds up to the next. Parallel edges count as one.

    >>> KConnected({1: 1, 2: 2}, disjoint="edges")  # a ring with spurs
    KConnected(k={1: 1, 2: 2}, disjoint='edges')
    """

    k: int | Mapping[int, int] | Sequence[int]
    disjoint: str = "vertices"

    def __post_init__(self) -> None:
        object.__setattr__(self, "k", ByLevel.of("k", self.k, _require_count))
        require_choice("disjoint", self.disjoint, ("vertices", "edges"))

    def k_at(self, level: int) -> int:
        k: Any = self.k
        return int(k.at("k", level) if isinstance(k, ByLevel) else k)

    def at(self, level: int) -> KConnected:
        """Return the constraint on one level, whose `k` is a single number."""
        return replace(self, k=self.k_at(level))

    def strict_levels(self) -> list[int]:
        """Return the levels whose `k` is greater than that of the next level up."""
        return self.k.before_steps(gt) if isinstance(self.k, ByLevel) else []

    def __repr__(self) -> str:
        return f"KConnected(k={self.k}" + ", disjoint='edges'" * (self.disjoint == "edges") + ")"


class Constraint(Protocol):
    """A constraint of your own: any object with `solve` and `check`.

    `graph` is a frozen NetworkX graph whose edges have `weight` and `cost`. Edges are returned as
    pairs of vertices (triples with the key, in a multigraph) or as a NetworkX graph.

    Two members are optional. ``merge(graph, upper, lower, terminals)`` takes the edges of the
    levels above and those just solved, and returns all of `upper` and enough of `lower` to serve
    `terminals`; the default is the union. `factor` is the proven ratio of `solve` to the optimum.
    """

    def solve(self, graph: nx.Graph, terminals: list[Hashable]) -> Iterable[Any]:
        """Return the edges of a subgraph that meets the constraint over `terminals`."""

    def check(
        self, graph: nx.Graph, subgraph: nx.Graph, terminals: list[Hashable]
    ) -> bool | Iterable[str]:
        """Return whether `subgraph` meets the constraint, or a sentence for each violation."""


class UnknownConstraint:
    """Stands for the constraint of a loaded sketch whose file does not hold it."""

    def solve(self, *_: object) -> NoReturn:
        raise InputError("the file does not hold its constraint; give it with load(constraint=)")

    check = solve

    def __repr__(self) -> str:
        return "an unknown constraint"


Graded = Spanner | KConnected  # may differ from level to level
BuiltIn = Spanner | SteinerTree | KConnected
AnyConstraint = BuiltIn | Constraint


def constraint_type(constraint: object) -> type:
    """Return the built-in class of `constraint`, or `Constraint` if it follows that protocol."""
    if isinstance(constraint, type):
        raise InputError(f"the constraint is a class; call it: {constraint.__name__}()")
    for built_in in get_args(BuiltIn):
        if isinstance(constraint, built_in):
            return built_in
    if all(callable(getattr(constraint, method, None)) for method in ("solve", "check")):
        return Constraint
    raise InputError(
        "constraint must be a Spanner, Preserver, SteinerTree or KConnected, or have the "
        f"methods solve and check; got {constraint!r}"
    )
