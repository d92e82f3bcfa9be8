// A square round the point (9.6, 0), turned about it by an angle in degrees, so that a crack along x crosses its grid.
// With a thickness it is a solid, of one layer of hexahedra, or of tetrahedra in place of the triangles. Units: mm.
DefineConstant[ angle = 0, n = 20, triangles = 0, side = 19.2, thickness = 0 ];
SetFactory("OpenCASCADE");
Rectangle(1) = {9.6 - side / 2, -side / 2, 0, side, side};
Rotate {{0, 0, 1}, {9.6, 0, 0}, angle * Pi / 180} { Surface{1}; }
Mesh.MeshSizeMin = side / n;
Mesh.MeshSizeMax = side / n;
If (!triangles)
  Transfinite Curve{1:4} = n + 1;
  Transfinite Surface{1};
  Recombine Surface{1};
EndIf
If (thickness == 0)
  Physical Surface("glass") = {1};
  Physical Curve("rim") = {1:4};
Else
  If (triangles)
    slab[] = Extrude {0, 0, thickness} { Surface{1}; };
  Else
    slab[] = Extrude {0, 0, thickness} { Surface{1}; Layers{1}; Recombine; };
  EndIf
  Physical Volume("glass") = {slab[1]};
  Physical Surface("rim") = {slab[{2:5}]};
  Physical Surface("faces") = {1, slab[0]};
EndIf
