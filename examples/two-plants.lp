\ Two plants plan three periods, and share a budget of production runs.
Minimize
 cost: keep_a1 + 7.5 run_a1 + keep_a2 + 7.5 run_a2 + keep_a3 + 7.5 run_a3
 + keep_b1 + 7.5 run_b1 + keep_b2 + 7.5 run_b2 + keep_b3 + 7.5 run_b3
Subject To
 stock_a1: make_a1 - keep_a1 = 5
 stock_a2: keep_a1 + make_a2 - keep_a2 = 6
 stock_a3: keep_a2 + make_a3 - keep_a3 = 3
 setup_a1: make_a1 - 20 run_a1 <= 0
 setup_a2: make_a2 - 20 run_a2 <= 0
 setup_a3: make_a3 - 20 run_a3 <= 0
 stock_b1: make_b1 - keep_b1 = 8
 stock_b2: keep_b1 + make_b2 - keep_b2 = 9
 stock_b3: keep_b2 + make_b3 - keep_b3 = 4
 setup_b1: make_b1 - 20 run_b1 <= 0
 setup_b2: make_b2 - 20 run_b2 <= 0
 setup_b3: make_b3 - 20 run_b3 <= 0
 budget: run_a1 + run_a2 + run_a3 + run_b1 + run_b2 + run_b3 <= 4
Binary
 run_a1 run_a2 run_a3 run_b1 run_b2 run_b3
End
