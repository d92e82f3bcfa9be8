add_executable(fissura-force-pass force_pass.cpp)
target_link_libraries(fissura-force-pass PRIVATE fissura_core)
