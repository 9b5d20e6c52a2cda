"""
Who connects the cast of Les Misérables
=======================================

Two characters are linked if they appear in the same chapter. Drawn whole, the 254 links are a
tangle. Keep only enough of them that the main characters stay nearly as close as they were. The
same job finds what connects a list of genes in a network of proteins.

The graph is from Donald Knuth's *The Stanford GraphBase* (1993), as NetworkX ships it.
"""

import matplotlib.pyplot as plt
import networkx as nx

import gpusketch as gs

cast = nx.les_miserables_graph()
# The 30 characters with most links; 12 of them on level 2 or above, and 4 on level 3.
main = gs.pick_terminals(cast, [30, 12, 4], by="degree")

# Sharing more chapters means being closer, so the count is a strength and not a length.
result = gs.sketch(cast, main, gs.Spanner(stretch=1.5), strength="weight")
assert result.verify().ok
print(f"{len(result.edges)} of {cast.number_of_edges()} links are kept.")
print(" → ".join(result.route("Fantine", "Gavroche")))

# %%
# The characters have no coordinates, so ``plot`` lays them out, and says so.

result.plot(layout="overlay", credit="Data: D. E. Knuth, The Stanford GraphBase")
plt.show()
