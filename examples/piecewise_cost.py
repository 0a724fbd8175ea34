"""Buying 130 tonnes from two suppliers, each of which gives discounts. An SOS2 states each piecewise-linear cost."""

import billhook

# The points (tonnes, total price) between which each supplier's price is linear.
PRICES = {
    "north": [(0, 0), (20, 200), (60, 520), (100, 680)],
    "south": [(0, 0), (40, 360), (80, 600), (120, 760)],
}

model = billhook.Model()
tonnes, costs = {}, []
for supplier, points in PRICES.items():
    # The purchase is a blend of two neighbouring points.
    weights = {model.add_variable(f"{supplier}_{amount}"): (amount, price) for amount, price in points}
    model.add_constraint(billhook.total(weights) == 1)
    model.add_sos2(weights)
    tonnes[supplier] = billhook.total(amount * weight for weight, (amount, _) in weights.items())
    costs += [price * weight for weight, (_, price) in weights.items()]

model.add_constraint(billhook.total(tonnes.values()) >= 130, "demand")
model.minimize(billhook.total(costs))

result = model.solve()
print(
    result.status, f"{result.objective:g}", {supplier: round(result[amount], 6) for supplier, amount in tonnes.items()}
)
