"""Running a program on CP-SAT, or its linear relaxation on a simplex or first-order method."""
