cmake_minimum_required(VERSION 3.20)

file(STRINGS src/support/session.cpp version_line REGEX "^std::string version")
string(REGEX MATCH "[0-9]+\\.[0-9]+\\.[0-9]+" fissura_version "${version_line}")
project(fissura VERSION ${fissura_version} LANGUAGES C CXX DESCRIPTION "Cohesive phase-field fracture on PETSc")

option(FISSURA_WERROR "Treat compiler warnings as errors" OFF)
option(FISSURA_UNITY "Compile each folder as one unit" ON)
option(BUILD_TESTING "Build the tests" ON)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_FLAGS_RELEASE "-O2 -ftree-vectorize -DNDEBUG")
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
set(CMAKE_INSTALL_RPATH_USE_LINK_PATH ON)

include(cmake/Dependencies.cmake)

# Each folder is compiled as one unit, as most of a small file's time goes into the templates that it shares with the
# others. While you work on the code, -DFISSURA_UNITY=OFF rebuilds less. A term registers itself, and nothing refers to
# it, so the library is a list of objects and no archive.
file(GLOB_RECURSE sources CONFIGURE_DEPENDS src/*.cpp)
foreach(source ${sources})
  get_filename_component(folder ${source} DIRECTORY)
  get_filename_component(folder ${folder} NAME)
  if(NOT source MATCHES "/(kernels_[a-z0-9]+|squares|cubes|features|multigrid)\\.cpp$")
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${folder})
  endif()
endforeach()
list(FILTER sources EXCLUDE REGEX "/kernels_avx[0-9]+\\.cpp$")
add_library(fissura_core OBJECT ${sources})
set_target_properties(fissura_core PROPERTIES UNITY_BUILD ${FISSURA_UNITY} UNITY_BUILD_MODE GROUP)

# The kernels for wider vectors are an archive, which is linked last. So the linker takes any inline function that they
# share with the rest from a file that runs on every processor.
set(avx2_source ${PROJECT_SOURCE_DIR}/src/assembly/kernels_avx2.cpp)
set(avx512_source ${PROJECT_SOURCE_DIR}/src/assembly/kernels_avx512.cpp)
add_library(fissura_wide_kernels STATIC ${avx2_source} ${avx512_source})
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  # Without these, GCC copies a vector in halves, and the next load of it stalls.
  include(CheckCXXCompilerFlag)
  check_cxx_compiler_flag(-mmove-max=256 FISSURA_HAS_MOVE_MAX)
  if(FISSURA_HAS_MOVE_MAX)
    set(avx2_moves -mmove-max=256 -mstore-max=256)
    set(avx512_moves -mmove-max=512 -mstore-max=512)
  endif()
  set_source_files_properties(${avx2_source} PROPERTIES COMPILE_OPTIONS "-O2;-march=x86-64-v3;${avx2_moves}")
  set_source_files_properties(${avx512_source} PROPERTIES COMPILE_OPTIONS "-O2;-march=x86-64-v4;${avx512_moves}")
endif()
target_precompile_headers(fissura_core PRIVATE cmake/precompiled.h)
# The kernels are long straight runs of vector code, on which these passes spend much time.
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  set(kernel_options -fno-tree-vectorize -fno-schedule-insns2 -fno-ipa-icf --param=sccvn-max-alias-queries-per-access=100
      --param=dse-max-alias-queries-per-store=16)
  target_compile_options(fissura_wide_kernels PRIVATE ${kernel_options})
  set_source_files_properties(src/assembly/kernels_baseline.cpp PROPERTIES COMPILE_OPTIONS "${kernel_options}")
endif()
target_include_directories(fissura_wide_kernels PUBLIC src)
target_link_libraries(fissura_wide_kernels PUBLIC fissura_dependencies)
target_compile_options(fissura_wide_kernels PUBLIC -Wall -Wextra -fno-math-errno -fno-signed-zeros -ffp-contract=fast
                       $<$<BOOL:${FISSURA_WERROR}>:-Werror>)
target_link_libraries(fissura_core PUBLIC fissura_wide_kernels)
set_target_properties(fissura_core PROPERTIES OPTIMIZE_DEPENDENCIES ON)

include(cmake/P4est.cmake)

set(programs fissura fissura-convergence fissura-gamma)
foreach(program ${programs})
  add_executable(${program} apps/${program}.cpp)
  target_link_libraries(${program} PRIVATE fissura_core)
endforeach()

# The Python programs find their package by the same relative path in the build tree and in an installation.
file(GLOB scripts CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR} apps/fissura-*)
list(FILTER scripts EXCLUDE REGEX "\\.cpp$")
foreach(script ${scripts})
  get_filename_component(name ${script} NAME)
  configure_file(${script} bin/${name} COPYONLY)
endforeach()
file(MAKE_DIRECTORY ${PROJECT_BINARY_DIR}/share/fissura)
file(CREATE_LINK ${PROJECT_SOURCE_DIR}/python ${PROJECT_BINARY_DIR}/share/fissura/python SYMBOLIC)

include(cmake/Package.cmake)

if(BUILD_TESTING)
  enable_testing()
  add_subdirectory(verification)
endif()
