"""Writing a CARPLIB file, with the list of clusters of Hintsch, Irnich and Kiilerich (2019)."""

from numbers import Integral

from routeproof.instances.errors import InputError, brief
from routeproof.instances.limits import MOST_ITEMS
from routeproof.instances.quantities import total
from routeproof.instances.streets.parts import Link
from routeproof.instances.streets.problem import StreetRouting
from routeproof.instances.streets.rules import Rule, rules_of
from routeproof.instances.streets.traversals import has_clock


def carplib_text(problem: object) -> str:
    """The format has no ids, so streets are known by their new positions when it is read."""
    if not isinstance(problem, StreetRouting):
        raise InputError(f"only a street problem can be written as CARPLIB, not {brief(problem)}")
    _require_expressible(problem)
    required, other = ([link for link in problem.links.values() if link.required == kind] for kind in (True, False))
    clusters = [[problem.links[id] for id in cluster.links] for cluster in problem.clusters.values()]
    listed = {link.id for cluster in clusters for link in cluster}
    clusters += [[link] for link in required if listed and link.id not in listed]
    if clusters and len({(link.start, link.end) for link in required}) < len(required):
        required = [link for cluster in clusters for link in cluster]  # a reader tells parallel edges by their order
    header = {
        "NOMBRE": " ".join(str(problem.name).split()),
        "VERTICES": max(len(problem.nodes), *(int(str(node)) for node in problem.nodes)),
        "ARISTAS_REQ": len(required),
        "ARISTAS_NOREQ": len(other),
        **({"RACIMOS": len(clusters)} if clusters else {}),
        "VEHICULOS": problem.vehicles or len(clusters) or len(required),
        "CAPACIDAD": problem.capacity or total(link.demand for link in required) or 1,
        "TIPO_COSTES_ARISTAS": "EXPLICITOS",
        "COSTE_TOTAL_REQ": total(link.cost for link in required),
    }
    lines = [f"{key} : {value}" for key, value in header.items()]
    lines += ["LISTA_ARISTAS_REQ :", *(f"{_ends(link)} coste {link.cost} demanda {link.demand}" for link in required)]
    lines += ["LISTA_ARISTAS_NOREQ :"] * bool(other) + [f"{_ends(link)} coste {link.cost}" for link in other]
    lines += [f"DEPOSITO : {problem.depot}"] + ["LISTA_RACIMO :"] * bool(clusters)
    lines += [f"#ARISTAS_EN_RACIMO : {len(links)} ARISTAS : {' '.join(map(_ends, links))}" for links in clusters]
    return "\n".join(lines) + "\n"


def _ends(link: Link) -> str:
    return f"( {link.start}, {link.end})"


def _require_expressible(problem: StreetRouting) -> None:
    if problem.max_route_cost is not None or problem.objective != "total":
        raise InputError("CARPLIB holds neither a limit on a route's cost nor the objective 'longest'; use JSON")
    faults = [f"it has {rule.value}" for rule in Rule if rule in rules_of(problem) - {Rule.CLUSTERS}]
    faults += ["it has a clock"] * has_clock(problem)
    faults += [f"{link} is one-way" for link in problem.links.values() if link.oneway]
    for label, node in problem.nodes.items():
        if node.required:
            faults.append(f"{node} is required")
        if isinstance(label, bool) or not isinstance(label, Integral) or not 0 <= int(label) <= MOST_ITEMS:
            faults.append(f"{node} is not numbered from 0 to {MOST_ITEMS}")
    if problem.vehicles is not None and not problem.clusters:
        faults.append("it has a fleet limit and no clusters")
    if faults:
        raise InputError(f"CARPLIB cannot hold this problem, as {faults[0]}; use JSON")
