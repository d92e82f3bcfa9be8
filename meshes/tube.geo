// A thin tube along z, of one layer of hexahedra of about h. Units: mm.
DefineConstant[ inner = 2.85, outer = 3, length = 5, h = 0.3 ];
Point(1) = {0, 0, 0};
For i In {0:3}
  c = Cos(i * Pi / 2);  s = Sin(i * Pi / 2);
  Point(10 + i) = {inner * c, inner * s, 0};  Point(20 + i) = {outer * c, outer * s, 0};
  Line(30 + i) = {10 + i, 20 + i};
EndFor
For i In {0:3}
  j = (i + 1) % 4;
  Circle(10 + i) = {10 + i, 1, 10 + j};  Circle(20 + i) = {20 + i, 1, 20 + j};
  Curve Loop(1 + i) = {30 + i, 20 + i, -(30 + j), -(10 + i)};
  Plane Surface(1 + i) = {1 + i};
EndFor
Transfinite Curve{10:13, 20:23} = Ceil(Pi / 2 * outer / h) + 1;
Transfinite Curve{30:33} = 2;
Transfinite Surface{1:4};
Recombine Surface{1:4};
wall[] = Extrude {0, 0, length} { Surface{1:4}; Layers{Ceil(length / h)}; Recombine; };

Physical Volume("tube") = Volume{:};
Physical Surface("fixed") = {1:4};
Physical Surface("turned") = {wall[0], wall[6], wall[12], wall[18]};
