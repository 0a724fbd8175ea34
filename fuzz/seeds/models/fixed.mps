NAME          FIXED
ROWS
 N  COST
 G  ROW 1
COLUMNS
    MY X      ROW 1              2.5   COST                 1
RHS
    RHS       ROW 1                5
BOUNDS
 UP BND       MY X                 4
ENDATA
