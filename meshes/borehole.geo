// A square of rock round a borehole at the origin. Units: mm.
DefineConstant[ radius = 10, half = 300 ];
x[] = {1, 0, -1, 0};  y[] = {0, 1, 0, -1};
Point(9) = {0, 0, 0};
For i In {0:3}
  Point(1 + i) = {half * (x[i] + y[i]), half * (y[i] - x[i]), 0, half / 3};
  Point(5 + i) = {radius * x[i], radius * y[i], 0, radius / 2};
EndFor
For i In {0:3}
  Line(1 + i) = {1 + i, 1 + (i + 1) % 4};
  Circle(5 + i) = {5 + i, 9, 5 + (i + 1) % 4};
EndFor
Curve Loop(1) = {1:4};  Curve Loop(2) = {5:8};
Plane Surface(1) = {1, 2};
Physical Surface("rock") = {1};
Physical Curve("right") = {1};  Physical Curve("top") = {2};  Physical Curve("left") = {3};  Physical Curve("bottom") = {4};
Physical Curve("wall") = {5:8};
