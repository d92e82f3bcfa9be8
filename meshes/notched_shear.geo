// A unit square with a round-ended notch from the left edge to the centre. Units: mm.
// Cells are of size h in the wedge below and to the right of the notch, where the crack curves down.
DefineConstant[ h = 0.002, coarse = 0.04 ];
r = 0.005;

Point(1) = {0, 0, 0};  Point(2) = {1, 0, 0};  Point(3) = {1, 1, 0};  Point(4) = {0, 1, 0};
Point(5) = {0, 0.5 + r, 0};  Point(6) = {0.5 - r, 0.5 + r, 0};  Point(7) = {0.5, 0.5, 0};
Point(8) = {0.5 - r, 0.5 - r, 0};  Point(9) = {0, 0.5 - r, 0};  Point(10) = {0.5 - r, 0.5, 0};
For i In {1:5}
  Line(i) = {i, i + 1};
EndFor
Circle(6) = {6, 10, 7};  Circle(7) = {7, 10, 8};  Line(8) = {8, 9};  Line(9) = {9, 1};
Curve Loop(1) = {1:9};
Plane Surface(1) = {1};

// The distance outside the wedge, by its four sides.
Field[1] = MathEval;
Field[1].F = Sprintf("min(%g, %g + 0.25 * max(0, max(max(0.46 - x, y - 0.53), max(0.55 - 0.9 * x - 0.4 * y + 0.05, 0.7 * x + 0.7 * y - 0.77))))", coarse, h);
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;

Physical Surface("plate") = {1};
Physical Curve("bottom") = {1};
Physical Curve("top") = {3};
Physical Curve("sides") = {2, 4, 9};
