// A disc for the Brazilian test, with a node at its top and one at its bottom. Units: mm.
DefineConstant[ diameter = 54, h = diameter / 10 ];
r = diameter / 2;
Point(1) = {0, 0, 0, h};
Point(2) = {r, 0, 0, h};  Point(3) = {0, r, 0, h};  Point(4) = {-r, 0, 0, h};  Point(5) = {0, -r, 0, h};
Circle(1) = {2, 1, 3};  Circle(2) = {3, 1, 4};  Circle(3) = {4, 1, 5};  Circle(4) = {5, 1, 2};
Curve Loop(1) = {1:4};
Plane Surface(1) = {1};
Physical Surface("disc") = {1};
