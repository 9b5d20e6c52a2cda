"""
A heat network in Prague
========================

Lay pipes from one plant to every building in a part of Bubeneč, digging as little as possible.
A cheap tree that joins given places is a *Steiner tree*.

The streets and buildings are those of momepy's ``bubenec.gpkg``. The plant and the demand for
heat are made up.
"""

import geopandas as gpd
import matplotlib.pyplot as plt
import momepy

import gpusketch as gs

path = momepy.datasets.get_path("bubenec")
streets = gpd.read_file(path, layer="streets")
buildings = gpd.read_file(path, layer="buildings")

buildings["name"] = "building " + buildings["uID"].astype(str)
buildings["kw"] = (buildings.to_crs("EPSG:5514").area * 0.2).round()  # 200 W a square metre
buildings.loc[buildings["kw"].idxmax(), ["name", "kw"]] = "Plant", 0

result = gs.sketch(
    streets,
    buildings[["name", "kw", "geometry"]],
    gs.SteinerTree(root="Plant"),
    connectors=True,  # the pipe from the street to each building is paid for too
    load="kw",  # each pipe carries the heat of all buildings beyond it
)
assert result.verify().ok
pipes = result.to_geopandas()
print(f"All pipes: {result.cost:,.0f} m")
print(f"From streets to buildings: {pipes.query('connector')['weight'].sum():,.0f} m")
print(f"The largest load: {pipes['load'].max():,.0f} kW")

# %%
# The result is a GeoDataFrame, so draw it as you like. ``result.write("heat.gpkg")`` saves it
# for QGIS.

_, ax = plt.subplots(figsize=(8, 8), layout="constrained")
streets.plot(ax=ax, color="0.85", linewidth=1)
buildings.plot(ax=ax, color="0.8", edgecolor="white", linewidth=0.5)
buildings.query("name == 'Plant'").plot(ax=ax, color="navy")
pipes.plot(ax=ax, color="firebrick", linewidth=0.5 + pipes["load"] ** 0.5 / 18, capstyle="round")
west, south, east, north = buildings.total_bounds
ax.set(xlim=(west - 30, east + 30), ylim=(south - 30, north + 30))
ax.set_title("Pipes from the plant (blue), wider where they carry more heat")
ax.text(1, 0, "Data: momepy's Bubeneč sample", transform=ax.transAxes, ha="right", color="0.4")
ax.set_axis_off()
plt.show()
