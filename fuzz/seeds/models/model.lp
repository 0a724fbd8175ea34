\ every section
Maximize
 gain: 4x + 7 + 6 x + 0.5 z - w
Subject To
 a: x + 2 y + 1 <= 5
 b: -2 <= - y + z <= 1
 w >= -1e1
Bounds
 -2 <= y <= inf
 3 <= z <= 9
 w free
Binary
 x
General
 y
Semi-continuous
 z
End
