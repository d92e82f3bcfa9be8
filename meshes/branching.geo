// A plate of equal cells with a notch of no width, from the left edge to the centre. Units: mm.
DefineConstant[ h = 0.125, triangles = 0 ];
width = 100;  height = 40;  notch_x = 50;  notch_y = 20;

Geometry.AutoCoherence = 0;  // The notch's two faces lie on each other.

Point(1) = {0, 0, 0};           Point(2) = {notch_x, 0, 0};      Point(3) = {width, 0, 0};
Point(4) = {width, notch_y, 0}; Point(5) = {width, height, 0};   Point(6) = {notch_x, height, 0};
Point(7) = {0, height, 0};      Point(8) = {0, notch_y, 0};      Point(9) = {0, notch_y, 0};
Point(10) = {notch_x, notch_y, 0};

For i In {1:7}
  Line(i) = {i, i + 1};
EndFor
Line(8) = {9, 1};  Line(9) = {8, 10};  Line(10) = {9, 10};
Line(11) = {2, 10};  Line(12) = {10, 4};  Line(13) = {10, 6};

Curve Loop(1) = {1, 11, -10, 8};  Curve Loop(2) = {2, 3, -12, -11};
Curve Loop(3) = {12, 4, 5, -13};  Curve Loop(4) = {9, 13, 6, 7};
For i In {1:4}
  Plane Surface(i) = {i};
EndFor

Transfinite Curve{1, 6, 9, 10} = Max(1, Round(notch_x / h)) + 1;
Transfinite Curve{2, 5, 12} = Max(1, Round((width - notch_x) / h)) + 1;
Transfinite Curve{3, 8, 11} = Max(1, Round(notch_y / h)) + 1;
Transfinite Curve{4, 7, 13} = Max(1, Round((height - notch_y) / h)) + 1;
Transfinite Surface{1:4} Alternate;
If (!triangles)
  Recombine Surface{1:4};
EndIf
Mesh.Smoothing = 0;

Physical Surface("plate") = {1:4};
Physical Curve("bottom") = {1, 2};
Physical Curve("top") = {5, 6};
