# Finds the libraries, and gathers them in the target fissura_dependencies.

# A PETSc or SLEPc that the user built takes precedence over the system's.
foreach(root "$ENV{PETSC_DIR}" "$ENV{SLEPC_DIR}")
  if(root)
    foreach(folder lib64 lib "$ENV{PETSC_ARCH}/lib64" "$ENV{PETSC_ARCH}/lib")
      set(ENV{PKG_CONFIG_PATH} "${root}/${folder}/pkgconfig:$ENV{PKG_CONFIG_PATH}")
    endforeach()
  endif()
endforeach()

set(MPI_CXX_SKIP_MPICXX ON)
set(HDF5_PREFER_PARALLEL ON)
find_package(MPI REQUIRED COMPONENTS CXX)
find_package(HDF5 REQUIRED COMPONENTS C)
if(NOT HDF5_IS_PARALLEL)
  message(FATAL_ERROR "This HDF5 was built without MPI. Install a parallel one, such as Debian's libhdf5-openmpi-dev, or set HDF5_ROOT.")
endif()
find_package(Iconv REQUIRED)
find_package(PkgConfig REQUIRED)
# The spelling of these two depends on the version.
pkg_search_module(PETSC REQUIRED IMPORTED_TARGET PETSc>=3.18 petsc>=3.18)
pkg_search_module(SLEPC REQUIRED IMPORTED_TARGET slepc>=3.18 SLEPc>=3.18)
pkg_check_modules(MUPARSER REQUIRED IMPORTED_TARGET muparser)
find_path(GMSH_INCLUDE_DIR gmsh.h REQUIRED)
find_library(GMSH_LIBRARY gmsh REQUIRED)

add_library(fissura_dependencies INTERFACE)
target_include_directories(fissura_dependencies SYSTEM INTERFACE ${GMSH_INCLUDE_DIR} ${HDF5_INCLUDE_DIRS})
target_link_libraries(fissura_dependencies INTERFACE PkgConfig::SLEPC PkgConfig::PETSC PkgConfig::MUPARSER
                      ${GMSH_LIBRARY} ${HDF5_C_LIBRARIES} Iconv::Iconv MPI::MPI_CXX ${CMAKE_DL_LIBS})
