add_executable(fissura-force-pass force_pass.cpp)
target_link_libraries(fissura-force-pass PRIVATE fissura_core)

find_package(Boost CONFIG REQUIRED COMPONENTS unit_test_framework)
file(GLOB unit_sources CONFIGURE_DEPENDS unit/*.cpp)
add_executable(fissura-unit-tests ${unit_sources})
target_link_libraries(fissura-unit-tests PRIVATE fissura_core Boost::unit_test_framework)
target_compile_options(fissura-unit-tests PRIVATE -O1)

# Debian's packages belong to the system's Python, which need not be the first on the path.
find_program(FISSURA_PYTHON python3 HINTS /usr/bin REQUIRED)

set(environment FISSURA_BIN=${CMAKE_RUNTIME_OUTPUT_DIRECTORY} PYTHONDONTWRITEBYTECODE=1 OMPI_MCA_pml=ob1 OMPI_MCA_btl=self,vader
                OMPI_MCA_rmaps_base_oversubscribe=1 OMPI_MCA_mpi_yield_when_idle=1 OMPI_MCA_hwloc_base_binding_policy=none
                PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe PRTE_MCA_hwloc_default_binding_policy=none
                OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1)

function(add_fissura_test name)
  add_test(NAME ${name} COMMAND ${ARGN})
  set_tests_properties(${name} PROPERTIES ENVIRONMENT "${environment}" TIMEOUT 900)
endfunction()

foreach(suite model text formulas graphs panels lattices assembly convergence)
  add_fissura_test(unit.${suite} fissura-unit-tests --run_test=${suite})
endforeach()
add_fissura_test(unit.assembly_on_3_ranks ${MPIEXEC_EXECUTABLE} -n 3 $<TARGET_FILE:fissura-unit-tests> --run_test=assembly)

file(GLOB run_tests CONFIGURE_DEPENDS runs/test_*.py)
foreach(file ${run_tests})
  string(REGEX REPLACE ".*/test_(.*)\\.py" "\\1" name ${file})
  add_fissura_test(runs.${name} ${FISSURA_PYTHON} -m unittest discover -v -s ${CMAKE_CURRENT_SOURCE_DIR}/runs -p test_${name}.py)
endforeach()

add_fissura_test(verify.quick ${FISSURA_PYTHON} ${CMAKE_CURRENT_SOURCE_DIR}/verify.py --quick --fresh
                 --dir ${PROJECT_BINARY_DIR}/verify-quick)
