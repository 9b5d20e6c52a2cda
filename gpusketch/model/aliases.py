"""Names for what the public functions accept. Optional libraries appear for type checkers only."""

import os
from collections.abc import Hashable, Iterable, Mapping
from typing import TYPE_CHECKING, Any, TypeAlias, Union

if TYPE_CHECKING:
    import cudf
    import cugraph
    import networkx as nx
    import numpy as np
    import pandas as pd
    from cupyx.scipy.sparse import spmatrix
    from distributed import Client
    from scipy.sparse import sparray

    from gpusketch.model.graph.graph import Graph

FilePath: TypeAlias = str | os.PathLike[str]
DataFrame: TypeAlias = Union["pd.DataFrame", "cudf.DataFrame"]
EdgesLike: TypeAlias = Union["Graph", FilePath, DataFrame, "nx.Graph"]
GraphLike: TypeAlias = Union[EdgesLike, "cugraph.Graph", "np.ndarray", "sparray", "spmatrix"]
TerminalsLike: TypeAlias = Mapping[Any, int] | Iterable[Hashable] | DataFrame | FilePath | None
CoordinatesLike: TypeAlias = Mapping[Any, Any] | DataFrame | FilePath | None
DaskClient: TypeAlias = Union["Client", None]
