// The outline of bend.msh, which `gmsh -2 bend.geo` writes. The river turns left round the point (0, 50).
size = 14;
Point(1) = {0, 50, 0, size};
Point(2) = {-30, -10, 0, size};
Point(3) = {0, -10, 0, size};
Point(4) = {60, 50, 0, size};
Point(5) = {60, 80, 0, size};
Point(6) = {40, 80, 0, size};
Point(7) = {40, 50, 0, size};
Point(8) = {0, 10, 0, size};
Point(9) = {-30, 10, 0, size};
Line(1) = {2, 3};
Circle(2) = {3, 1, 4};
Line(3) = {4, 5};
Line(4) = {5, 6};
Line(5) = {6, 7};
Circle(6) = {7, 1, 8};
Line(7) = {8, 9};
Line(8) = {9, 2};

// The pier is a lens of 12 m by 2 m, along the stream in the middle of the bend.
r = Sqrt(0.5);
cx = 50 * r;
cy = 50 - 50 * r;
Point(10) = {cx - 6 * r, cy - 6 * r, 0, 4};
Point(11) = {cx + 6 * r, cy + 6 * r, 0, 4};
Point(12) = {cx - 17.5 * r, cy + 17.5 * r, 0, size};
Point(13) = {cx + 17.5 * r, cy - 17.5 * r, 0, size};
Circle(9) = {10, 12, 11};
Circle(10) = {11, 13, 10};

Curve Loop(1) = {1:8};
Curve Loop(2) = {9, 10};
Plane Surface(1) = {1, 2};
Recombine Surface{1};
Physical Curve("inflow") = {8};
Physical Curve("outflow") = {4};
Physical Curve("banks") = {1, 2, 3, 5, 6, 7};
Physical Curve("pier") = {9, 10};
Physical Surface("river") = {1};
Mesh.ElementOrder = 2;
