// A tapered specimen in which a crack grows stably. Units: mm.
// It is a reconstruction: of the paper's figure, only the labels 4000, 3000, 9400 and 45 degrees are known.
// Here they are the notch, the loaded edge, the length and the taper. The crack runs in a strip of square cells.
DefineConstant[ h = 2.5, strip = 2000 ];
notch = 4000;  edge = 3000;  length = 9400;
rows = 14;  band = rows * h;  // Half the strip's height.
start = notch - band;  coarse = 600;
Geometry.AutoCoherence = 0;  // The notch's two faces lie on each other.

Point(1) = {notch, 0, 0, h};  Point(2) = {notch + strip, 0, 0, h};  Point(3) = {length, 0, 0, coarse};
Line(1) = {1, 2};  Line(2) = {2, 3};
For side In {1:2}
  s = 3 - 2 * side;  n = 20 * side;
  Point(n + 1) = {0, 0, 0, coarse / 2};           Point(n + 2) = {start, 0, 0, h};
  Point(n + 3) = {start, s * band, 0, h};         Point(n + 4) = {notch, s * band, 0, h};
  Point(n + 5) = {notch + strip, s * band, 0, h}; Point(n + 6) = {length, s * (edge / 2 + length), 0, 2 * coarse};
  Point(n + 7) = {0, s * edge / 2, 0, coarse / 2};
  For i In {1:4}
    Line(n + i) = {n + i, n + i + 1};
  EndFor
  Line(n + 5) = {n + 5, 2};  Line(n + 6) = {3, n + 6};  Line(n + 7) = {n + 6, n + 7};  Line(n + 8) = {n + 7, n + 1};
  Line(n + 9) = {n + 2, 1};  Line(n + 10) = {1, n + 4};
  Curve Loop(n + 1) = {n + 9, n + 10, -(n + 3), -(n + 2)};
  Curve Loop(n + 2) = {1, -(n + 5), -(n + 4), -(n + 10)};
  Curve Loop(n + 3) = {n + 1:n + 5, 2, n + 6:n + 8};
  For i In {1:3}
    Plane Surface(n + i) = {n + i};
  EndFor
  Transfinite Curve{n + 2, n + 3, n + 5, n + 9, n + 10} = rows + 1;
  Transfinite Curve{1, n + 4} = Round(strip / h) + 1;
  Transfinite Surface{n + 1, n + 2};
  Recombine Surface{n + 1:n + 3};
EndFor

Field[1] = Box;
Field[1].XMin = start;  Field[1].XMax = notch + strip;  Field[1].YMin = -band;  Field[1].YMax = band;
Field[1].VIn = h;  Field[1].VOut = coarse;  Field[1].Thickness = 2.5 * coarse;
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;

Physical Surface("specimen") = {21:23, 41:43};
Physical Curve("upper") = {28};
Physical Curve("lower") = {48};
Physical Point("heel") = {3};
