// A rectangle with a notch of no width, from the middle of its left edge along y = 0, in cells of about h. Units: mm.
// With notch = 0 it is whole, for a crack that -initial_damage gives.
DefineConstant[ length = 50, height = 5, notch = 10, h = 0.625 ];
Geometry.AutoCoherence = 0;  // The notch's two faces lie on each other.

tip = notch > 0 ? notch : h;
Point(1) = {tip, 0, 0, Min(h, tip)};  Point(2) = {length, 0, 0, h};
Line(1) = {1, 2};
For side In {1:2}
  n = 10 * side;  y = (side - 1.5) * height;
  Point(n + 1) = {length, y, 0, h};  Point(n + 2) = {0, y, 0, h};
  If (side == 1 || notch > 0)
    mouth = n + 3;  face = n + 4;
    Point(mouth) = {0, 0, 0, Min(h, tip)};
    Line(face) = {mouth, 1};
  EndIf
  Line(n + 1) = {2, n + 1};  Line(n + 2) = {n + 1, n + 2};  Line(n + 3) = {n + 2, mouth};
  Curve Loop(side) = {1, n + 1:n + 3, face};
  Plane Surface(side) = {side};
  // A notch that is shorter than a cell gets graded cells, and any other a grid.
  If (tip >= h)
    behind = Round(tip / h);  ahead = Round((length - tip) / h);
    Transfinite Curve{face} = behind + 1;
    Transfinite Curve{1} = ahead + 1;
    Transfinite Curve{n + 2} = behind + ahead + 1;
    Transfinite Curve{n + 1, n + 3} = Round(height / 2 / h) + 1;
    Transfinite Surface{side} = {mouth, 2, n + 1, n + 2};
  EndIf
  Recombine Surface{side};
EndFor

Physical Surface("plate") = {1, 2};
Physical Curve("bottom") = {12};
Physical Curve("top") = {22};
Physical Point("far") = {2};
