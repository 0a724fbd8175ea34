Maximize
 x + 2 y - b + [ 4 b * c - 2 c ^ 2 ] / 2
Subject To
 room: x + y + z <= 9
 when: b = 0 -> x - y <= 2
 pair: 1 x + 2 z = S1
Binary
 b c
SOS
 curve: S2:: x:1 y:2 z:3
End
