=obj= 19
x 1
y 2.0e0
z 3
