"""A production plan that has no solution: find out why, and then make it work at the least cost."""

import billhook

ORDERS = {"tables": 30, "chairs": 100, "shelves": 20}
HOURS: dict[str, tuple[dict[str, float], float]] = {
    "sawing": ({"tables": 2, "chairs": 1, "shelves": 1}, 200),
    "painting": ({"tables": 3, "chairs": 1}, 160),
    "packing": ({"tables": 1, "chairs": 0.5, "shelves": 1}, 120),
}
PENALTIES = {"tables": 50, "chairs": 20, "shelves": 30}

model = billhook.Model()
made = {product: model.add_variable(product, integer=True) for product in ORDERS}
for product, amount in ORDERS.items():
    model.add_constraint(made[product] >= amount, f"order_{product}")
for shop, (needs, available) in HOURS.items():
    model.add_constraint(billhook.total(hours * made[product] for product, hours in needs.items()) <= available, shop)
print("the plan is", model.solve().status)

# Each conflict names the orders that may have to give way. Those can then fall short, at a price.
short: dict[str, billhook.Variable] = {}
while conflict := model.iis():
    print("conflict:", sorted(conflict.constraints))
    for product in [product for product in ORDERS if f"order_{product}" in conflict.constraints]:
        short[product] = model.add_variable(f"short_{product}", integer=True)
        model.remove(f"order_{product}")
        model.add_constraint(made[product] + short[product] >= ORDERS[product], f"soft_order_{product}")

model.minimize(billhook.total(PENALTIES[product] * amount for product, amount in short.items()))
result = model.solve()
print(f"penalty {result.objective:g}:", {product: round(result[amount]) for product, amount in short.items()})
