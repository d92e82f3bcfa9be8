// A strip along y = 0 whose grid is turned by an angle in degrees. Units: mm.
// Squares of side h fill it as far as they fit within |y| < reach, and free cells join them to its edges.
DefineConstant[ angle = 0, length = 20, height = 5, h = 0.64, reach = 2.3 ];
SetFactory("OpenCASCADE");
Rectangle(1) = {0, -height / 2, 0, length, height};
c = Cos(angle * Pi / 180);  s = Sin(angle * Pi / 180);
half = h * (Abs(c) + Abs(s)) / 2;
n = Ceil((length / 2 + reach) / h);
squares[] = {};
For i In {-n:n}
  For j In {-n:n}
    x = h * (c * (i + 0.5) - s * (j + 0.5));  y = h * (s * (i + 0.5) + c * (j + 0.5));
    If (Abs(x) + half < length / 2 - h / 3 && Abs(y) + half < reach)
      squares[] += #squares[] + 2;
      Rectangle(#squares[] + 1) = {length / 2 + i * h, j * h, 0, h, h};
    EndIf
  EndFor
EndFor
Rotate {{0, 0, 1}, {length / 2, 0, 0}, angle * Pi / 180} { Surface{squares[]}; }
BooleanFragments{ Surface{1}; Delete; }{ Surface{squares[]}; Delete; }
Mesh.MeshSizeMin = h;
Mesh.MeshSizeMax = h;
Transfinite Curve{Abs(Boundary{ Surface{squares[]}; })} = 2;
Transfinite Surface{squares[]};
Recombine Surface{squares[]};

Physical Surface("strip") = Surface{:};
Physical Curve("bottom") = Curve In BoundingBox{-h, -height / 2 - 1e-3, -1, length + h, -height / 2 + 1e-3, 1};
Physical Curve("top") = Curve In BoundingBox{-h, height / 2 - 1e-3, -1, length + h, height / 2 + 1e-3, 1};
