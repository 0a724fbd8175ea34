\ A workshop plans a week. It can make desks only if it rents a lathe.
Maximize
 profit: 70 tables + 45 chairs + 115 desks - 200 lathe - 12 overtime
Subject To
 wood: 7 tables + 4 chairs + 9 desks <= 150
 hours: 2 tables + 1.5 chairs + 3.5 desks - overtime <= 40
 needs_lathe: desks - 12 lathe <= 0
Bounds
 chairs <= 10
 overtime <= 8
General
 tables chairs desks
Binary
 lathe
End
