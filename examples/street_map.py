"""A planner with a map: sweep both sides of each street within a shift, and load the tracks into a navigator."""

import networkx as nx

import routeproof as rp

graph = nx.grid_2d_graph(6, 6)  # or a graph from OSMnx, or the path of a GeoJSON file
for (east, north), node in graph.nodes(data=True):
    node.update(lon=4.35 + east / 700, lat=50.85 + north / 1000)

problem = rp.read(graph, depot=(50.851, 4.352), both_sides=True, max_route_cost=5000)
result = rp.solve(problem, time_limit=2)
print(result)
rp.export(problem, result, "sweeping.gpx")
