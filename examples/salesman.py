"""The shortest tour of 40 cities. Subtours are too many to forbid at once, so they are lazy constraints."""

import itertools
import math
import random
from collections.abc import Iterator

import billhook

chance = random.Random(1)
cities = [(chance.random(), chance.random()) for _ in range(40)]

model = billhook.Model()
edges = {(i, j): model.add_binary(f"edge_{i}_{j}") for i, j in itertools.combinations(range(len(cities)), 2)}
model.minimize(billhook.total(math.dist(cities[i], cities[j]) * x for (i, j), x in edges.items()))
for city in range(len(cities)):
    model.add_constraint(billhook.total(x for ends, x in edges.items() if city in ends) == 2)


def subtours(solution: billhook.Solution) -> Iterator[billhook.Constraint]:
    """For each cycle that misses a city, the constraint that forbids it."""
    group = {city: frozenset([city]) for city in range(len(cities))}
    for i, j in (ends for ends, x in edges.items() if solution[x] > 0.5):
        joined = group[i] | group[j]
        group.update(dict.fromkeys(joined, joined))
    for cycle in set(group.values()):
        if len(cycle) < len(cities):
            yield billhook.total(edges[ends] for ends in itertools.combinations(sorted(cycle), 2)) <= len(cycle) - 1


result = model.solve(lazy_constraints=subtours)
print(result.status, f"{result.objective:.4f}", [ends for ends, x in edges.items() if result[x] > 0.5])
