// A box of n cells a side in 1, 2 or 3 dimensions, for the tests. Its halves in x are the groups `near` and `far`.
DefineConstant[ dim = 2, n = 2, simplices = 0, length = 1, width = 1, depth = 1, rows = n, layers = n ];
Point(1) = {0, 0, 0};  Point(2) = {length / 2, 0, 0};  Point(3) = {length, 0, 0};
Line(1) = {1, 2};  Line(2) = {2, 3};
Transfinite Curve{1, 2} = n / 2 + 1;
e = 1e-6 * length;  big = 1e6 * length;
If (dim == 1)
  Physical Curve("near") = {1};  Physical Curve("far") = {2};
  Physical Point("left") = {1};  Physical Point("right") = {3};
Else
  If (simplices)
    a[] = Extrude {0, width, 0} { Curve{1, 2}; Layers{rows}; };
  Else
    a[] = Extrude {0, width, 0} { Curve{1, 2}; Layers{rows}; Recombine; };
  EndIf
  Physical Point("origin") = {1};  Physical Point("corner") = {3};
EndIf
If (dim == 2)
  Physical Surface("near") = {a[1]};  Physical Surface("far") = {a[5]};
  Physical Curve("left") = {Abs(a[3])};  Physical Curve("right") = {Abs(a[6])};
  Physical Curve("bottom") = {1, 2};  Physical Curve("top") = {a[0], a[4]};
  Physical Curve("middle") = {Abs(a[2])};
EndIf
If (dim == 3)
  If (simplices)
    b[] = Extrude {0, 0, depth} { Surface{a[1], a[5]}; Layers{layers}; };
  Else
    b[] = Extrude {0, 0, depth} { Surface{a[1], a[5]}; Layers{layers}; Recombine; };
  EndIf
  Physical Volume("near") = {b[1]};  Physical Volume("far") = {b[7]};
  Physical Surface("left") = {b[5]};  Physical Surface("right") = {b[9]};
  Physical Surface("bottom") = {b[2], b[8]};  Physical Surface("top") = {b[4], b[10]};
  Physical Surface("back") = {a[1], a[5]};  Physical Surface("front") = {b[0], b[6]};
EndIf
