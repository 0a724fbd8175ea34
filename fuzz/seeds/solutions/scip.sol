solution status: optimal
objective value: 16
x 1 (obj:10)
w 0.5 (obj:-2)
