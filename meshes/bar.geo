// A bar with a neck in its middle. Units: mm.
// The neck has cells of size h. The shanks stay elastic, and have 500 cells each at most.
DefineConstant[ h = 0.0001, length = 1, neck = 0.1 ];

Point(1) = {0, 0, 0};
Point(2) = {(length - neck) / 2, 0, 0};
Point(3) = {(length + neck) / 2, 0, 0};
Point(4) = {length, 0, 0};
For i In {1:3}
  Line(i) = {i, i + 1};
EndFor
Transfinite Curve{1, 3} = Max(1, Min(500, Round((length - neck) / 2 / h))) + 1;
Transfinite Curve{2} = Max(1, Round(neck / h)) + 1;

Physical Point("left") = {1};
Physical Point("right") = {4};
Physical Curve("shank") = {1, 3};
Physical Curve("neck") = {2};
