// An eighth of a hollow sphere with radii 1 and 2, in tetrahedra.
SetFactory("OpenCASCADE");
Sphere(1) = {0, 0, 0, 2, 0, Pi / 2, Pi / 2};
Sphere(2) = {0, 0, 0, 1};
BooleanDifference(3) = { Volume{1}; Delete; }{ Volume{2}; Delete; };
Mesh.MeshSizeMax = 0.11;
e = 0.01;
Physical Volume("shell") = {3};
Physical Surface("inner") = Surface In BoundingBox{-e, -e, -e, 1.2, 1.2, 1.2};
Physical Surface("yz") = Surface In BoundingBox{-e, -e, -e, e, 3, 3};
Physical Surface("xz") = Surface In BoundingBox{-e, -e, -e, 3, e, 3};
Physical Surface("xy") = Surface In BoundingBox{-e, -e, -e, 3, 3, e};
