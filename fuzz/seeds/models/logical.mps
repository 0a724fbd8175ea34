NAME logical
ROWS
 N cost
 L room
 G when
COLUMNS
 x cost -1 room 1
 y room 1 when 1
 b cost 2
 c cost 1
RHS
 side room 9 when 2
BOUNDS
 BV bound b
 BV bound c
SOS
 S2 curve
    x 1
    y 2
    c 3
QUADOBJ
 b c -4
INDICATORS
 IF when b 1
ENDATA
