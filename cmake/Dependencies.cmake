# Finds the libraries, and gathers them in the target fissura_dependencies.

# A PETSc or SLEPc that the user built takes precedence over the system's.
foreach(root "$ENV{PETSC_DIR}" "$ENV{SLEPC_DIR}")
  if(root)
    set(ENV{PKG_CONFIG_PATH} "${root}/$ENV{PETSC_ARCH}/lib/pkgconfig:${root}/lib/pkgconfig:$ENV{PKG_CONFIG_PATH}")
  endif()
endforeach()

set(MPI_CXX_SKIP_MPICXX ON)
set(HDF5_PREFER_PARALLEL ON)
find_package(MPI REQUIRED COMPONENTS CXX)
find_package(HDF5 REQUIRED COMPONENTS C)
find_package(PkgConfig REQUIRED)
pkg_check_modules(PETSC REQUIRED IMPORTED_TARGET PETSc>=3.18 SLEPc>=3.18)
pkg_check_modules(MUPARSER REQUIRED IMPORTED_TARGET muparser)
find_path(GMSH_INCLUDE_DIR gmsh.h REQUIRED)
find_library(GMSH_LIBRARY gmsh REQUIRED)

add_library(fissura_dependencies INTERFACE)
target_include_directories(fissura_dependencies SYSTEM INTERFACE ${GMSH_INCLUDE_DIR} ${HDF5_INCLUDE_DIRS})
target_link_libraries(fissura_dependencies INTERFACE PkgConfig::PETSC PkgConfig::MUPARSER ${GMSH_LIBRARY}
                      ${HDF5_C_LIBRARIES} MPI::MPI_CXX ${CMAKE_DL_LIBS})
