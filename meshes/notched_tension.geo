// A unit square with a round-ended notch from the left edge to the centre. Units: mm.
// Cells are of size h round its tip, and square in a strip ahead of it. A crack that runs obliquely through cells shears
// them, and the spectral split takes half of a shear for compression, so such a crack would go on carrying some load.
DefineConstant[ h = 0.002, coarse = 0.04 ];
r = 0.005;

Point(1) = {0, 0, 0};  Point(2) = {1, 0, 0};  Point(3) = {1, 1, 0};  Point(4) = {0, 1, 0};
Point(5) = {0, 0.5 + r, 0};  Point(6) = {0.5 - r, 0.5 + r, 0};  Point(7) = {0.5, 0.5, 0};
Point(8) = {0.5 - r, 0.5 - r, 0};  Point(9) = {0, 0.5 - r, 0};  Point(10) = {0.5 - r, 0.5, 0};
Point(11) = {1, 0.47, 0};  Point(12) = {0.53, 0.47, 0};  Point(13) = {0.53, 0.53, 0};  Point(14) = {1, 0.53, 0};
Line(1) = {1, 2};  Line(2) = {2, 11};  Line(3) = {3, 4};  Line(4) = {4, 5};  Line(5) = {5, 6};
Circle(6) = {6, 10, 7};  Circle(7) = {7, 10, 8};  Line(8) = {8, 9};  Line(9) = {9, 1};
Line(10) = {11, 12};  Line(11) = {12, 13};  Line(12) = {13, 14};  Line(13) = {14, 3};  Line(14) = {14, 11};
Curve Loop(1) = {1, 2, 10:13, 3:9};
Curve Loop(2) = {-14, -12, -11, -10};
Plane Surface(1) = {1};  Plane Surface(2) = {2};
Transfinite Curve{10, 12} = Round(0.47 / h) + 1;
Transfinite Curve{11, 14} = 2 * Round(0.03 / h) + 2;
Transfinite Surface{2};

Field[1] = Box;
Field[1].XMin = 0.47;  Field[1].XMax = 1;  Field[1].YMin = 0.47;  Field[1].YMax = 0.53;
Field[1].VIn = h;  Field[1].VOut = coarse;  Field[1].Thickness = 0.15;
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;
Recombine Surface{1, 2};

Physical Surface("plate") = {1, 2};
Physical Curve("bottom") = {1};
Physical Curve("top") = {3};
Physical Curve("sides") = {2, 4, 9, 13, 14};
