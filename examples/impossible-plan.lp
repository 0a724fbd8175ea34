\ Orders that the paint shop cannot meet. `billhook iis` finds the three rows that say so.
Maximize
 profit: 50 tables + 20 chairs + 30 shelves
Subject To
 order_tables: tables >= 30
 order_chairs: chairs >= 100
 order_shelves: shelves >= 20
 sawing: 2 tables + chairs + shelves <= 200
 painting: 3 tables + chairs <= 160
 packing: tables + 0.5 chairs + shelves <= 120
General
 tables chairs shelves
End
