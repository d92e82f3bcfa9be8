// A beam for three-point bending, with a notch of no width at mid-span. Units: mm.
// The crack runs in a strip of square cells. The supports and the load act on strips 10 wide.
DefineConstant[ h = 1 ];
length = 700;  depth = 150;  span = 600;  notch = 50;
band = 15;  pad = 5;  // Half-widths of the fine strip and of the pads.
middle = length / 2;
Geometry.AutoCoherence = 0;  // The notch's two faces lie on each other.

Point(1) = {middle, notch, 0};  Point(2) = {middle, depth, 0};
Line(1) = {1, 2};
For side In {1:2}
  s = 2 * side - 3;  n = 20 * side;
  x[] = {0, pad, band, span / 2 - pad, span / 2 + pad, middle, middle, band, pad, pad, band};
  y[] = {0, 0, 0, 0, 0, 0, depth, depth, depth, notch, notch};
  For i In {1:11}
    Point(n + i) = {middle + s * x[i - 1], y[i - 1], 0, (i == 4 || i == 5) ? pad : 2 * pad};
  EndFor
  For i In {1:8}
    Line(n + i) = {n + i, n + i + 1};
  EndFor
  Line(n + 9) = {n + 9, 2};  Line(n + 10) = {n + 1, 1};  Line(n + 11) = {n + 2, n + 10};  Line(n + 12) = {n + 10, n + 9};
  Line(n + 13) = {n + 3, n + 11};  Line(n + 14) = {n + 11, n + 8};  Line(n + 15) = {1, n + 10};  Line(n + 16) = {n + 10, n + 11};
  Curve Loop(n + 1) = {n + 1, n + 11, -(n + 15), -(n + 10)};
  Curve Loop(n + 2) = {n + 2, n + 13, -(n + 16), -(n + 11)};
  Curve Loop(n + 3) = {n + 15, n + 12, n + 9, -1};
  Curve Loop(n + 4) = {n + 16, n + 14, n + 8, -(n + 12)};
  Curve Loop(n + 5) = {n + 3:n + 7, -(n + 14), -(n + 13)};
  For i In {1:5}
    Plane Surface(n + i) = {n + i};
  EndFor
  Transfinite Curve{n + 1, n + 9, n + 15} = Max(1, Round(pad / h)) + 1;
  Transfinite Curve{n + 2, n + 8, n + 16} = Max(1, Round((band - pad) / h)) + 1;
  Transfinite Curve{n + 10, n + 11, n + 13} = Round(notch / h) + 1;
  Transfinite Curve{1, n + 12, n + 14} = Round((depth - notch) / h) + 1;
  Transfinite Curve{n + 4} = 3;
  Transfinite Surface{n + 1:n + 4};
  Recombine Surface{n + 1:n + 5};
EndFor

Field[1] = Box;
Field[1].XMin = middle - band;  Field[1].XMax = middle + band;  Field[1].YMin = 0;  Field[1].YMax = depth;
Field[1].VIn = h;  Field[1].VOut = 2 * pad;  Field[1].Thickness = 36;
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;

Physical Surface("beam") = {21:25, 41:45};
Physical Curve("supports") = {24, 44};
Physical Curve("load") = {29, 49};
Physical Point("pin") = {2};
