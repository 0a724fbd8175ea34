* every section
NAME demo
OBJSENSE
 MAX
OBJNAME gain
ROWS
 N other
 N gain
 L a
 E b
 G c
COLUMNS
 m 'MARKER' 'INTORG'
 x gain 1.0D1 a 1
 y a 2 b -1
 m 'MARKER' 'INTEND'
 z b 1 gain 0.5
 w c 1 gain -2
RHS
 r gain -7 a 4
 r b 1
RANGES
 s b -3
BOUNDS
 LO v y -2
 UP v y 5
 SC v z 9
 LO v z 3
 FR v w
 BV v x
ENDATA
