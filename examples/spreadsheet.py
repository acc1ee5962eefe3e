"""A planner with a spreadsheet of streets: two shifts of equal length, as a route sheet and a report."""

import csv

import routeproof as rp

with open("streets.csv", "w", newline="", encoding="utf-8") as file:  # stands in for your own file
    rows = ((s.start, s.end, s.cost, s.oneway, f"Street {s.id}") for s in rp.generate_town(80).links.values())
    csv.writer(file).writerows([("From", "To", "Length (m)", "One way", "Street"), *rows])

problem = rp.read("streets.csv", vehicles=2, objective="longest")
result = rp.solve(problem, time_limit=2)
print(result, *result.messages, sep="\n")
rp.export(problem, result, "routes.csv")
rp.export(problem, result, "routes.html")
