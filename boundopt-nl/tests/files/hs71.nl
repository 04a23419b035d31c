g3 1 1 0	# Hock and Schittkowski's problem 71, with a defined variable and initial duals
 4 2 1 0 1	# variables, constraints, objectives, ranges, equations
 2 1	# nonlinear constraints, objectives
 0 0	# network constraints
 4 4 4	# nonlinear variables in constraints, objectives, both
 0 0 0 1	# network variables, functions, arithmetic, flags
 0 0 0 0 0	# discrete variables
 8 4	# nonzeros in the Jacobian, the gradient
 7 5	# longest names
 0 0 0 0 1	# defined variables
S0 2 priority
0 3
3 7
C0
o2
o2
v0
v1
o2
v2
v3
C1
o54
4
o5
v0
n2
o5
v1
n2
o2
v2
v2
o5
v3
n2
V4 3 3
0 1
1 1
2 1
n0
O0 0
o2
o2
v0
v3
v4
d2
0 0.5
1 -0.25
x4
0 1
1 5
2 5
3 1
r
2 25
4 40
b
0 1 5
0 1 5
0 1 5
0 1 5
k3
2
4
6
J0 4
0 0
1 0
2 0
3 0
J1 4
0 0
1 0
2 0
3 0
G0 4
0 0
1 0
2 1
3 0
