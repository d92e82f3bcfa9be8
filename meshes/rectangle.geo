// A rectangle of square cells, with its lower left corner at the origin. Units: mm.
DefineConstant[ width = 50, height = 200, h = 12.5 ];
Point(1) = {0, 0, 0};  Point(2) = {width, 0, 0};  Point(3) = {width, height, 0};  Point(4) = {0, height, 0};
Line(1) = {1, 2};  Line(2) = {2, 3};  Line(3) = {3, 4};  Line(4) = {4, 1};
Curve Loop(1) = {1:4};
Plane Surface(1) = {1};
Transfinite Curve{1, 3} = Max(1, Round(width / h)) + 1;
Transfinite Curve{2, 4} = Max(1, Round(height / h)) + 1;
Transfinite Surface{1};
Recombine Surface{1};
Physical Surface("body") = {1};
Physical Curve("bottom") = {1};  Physical Curve("right") = {2};  Physical Curve("top") = {3};  Physical Curve("left") = {4};
