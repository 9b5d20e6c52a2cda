"""Write made-up inputs for the walk-throughs in docs/walkthroughs.md, into the current folder.

It needs the geo extra. Nothing is downloaded.
"""

from pathlib import Path

import geopandas as gpd
import networkx as nx
import numpy as np
import osmium
import pandas as pd
import shapely

from gpusketch.generators import road_network

UTM, TOWN_CENTRE = "EPSG:32632", (520_000, 5_400_000)

rng = np.random.default_rng(0)
town = road_network(3000)
xy = np.column_stack([town.node_data["x"], town.node_data["y"]]) + TOWN_CENTRE
degrees = gpd.GeoSeries(shapely.points(xy), crs=UTM).to_crs("EPSG:4326").get_coordinates()


def write_for_planner() -> None:
    """Streets as lines without ids, and sites beside them in longitude and latitude."""
    segments = shapely.linestrings(np.stack([xy[town.source], xy[town.target]], axis=1))
    lines = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(segments)))
    surface = rng.choice(["asphalt", "cobbles"], len(lines), p=[0.8, 0.2])
    trench = shapely.length(lines) * np.where(surface == "asphalt", 300, 900)
    columns = {"surface": surface, "trench_cost": trench.round()}
    gpd.GeoDataFrame(columns, geometry=lines, crs=UTM).to_file("streets.gpkg")
    names = ["Heat plant", "Hospital", *(f"School {n}" for n in range(1, 7))]
    names += [f"Flats {n}" for n in range(1, 23)]
    lon, lat = (degrees.sample(30, random_state=0).to_numpy() + rng.normal(0, 2e-4, (30, 2))).T
    level = [3] * 2 + [2] * 6 + [1] * 22
    sites = pd.DataFrame({"name": names, "lon": lon, "lat": lat, "level": level})
    sites.round(6).to_csv("sites.csv", index=False)


def write_for_cartographer() -> None:
    """The same town as an OpenStreetMap extract, in which the long streets are the fast ones."""
    long = town.edge_data["length"] > np.quantile(town.edge_data["length"], 0.7)
    with osmium.SimpleWriter("town.osm.pbf", overwrite=True) as writer:
        for node, place in enumerate(degrees.to_numpy().tolist(), start=1):
            writer.add_node(osmium.osm.mutable.Node(id=node, location=place))
        for row, ends in enumerate((np.column_stack([town.source, town.target]) + 1).tolist()):
            tags = {"highway": "secondary" if long[row] else "residential"}
            writer.add_way(osmium.osm.mutable.Way(id=row + 1, nodes=ends, tags=tags))


def write_for_biologist() -> None:
    """Interactions with confidence scores, and a list of genes of which one is not among them."""
    edges = nx.to_pandas_edgelist(nx.powerlaw_cluster_graph(800, 3, 0.3, seed=0))
    links = ("GENE" + edges.astype(str)).set_axis(["protein1", "protein2"], axis=1)
    links["combined_score"] = rng.integers(150, 1000, len(links))
    links.to_csv("interactions.tsv", sep="\t", index=False)
    genes = [f"GENE{n}" for n in rng.choice(800, 15, replace=False)]
    hits = pd.DataFrame({"gene": [*genes, "LINC9"], "rank": [1] * 4 + [2] * 12})
    hits.to_csv("genes.csv", index=False)


write_for_planner()
write_for_cartographer()
write_for_biologist()
print(
    f"Wrote streets.gpkg, sites.csv, town.osm.pbf, interactions.tsv and genes.csv in {Path.cwd()}"
)
