# Each tests/bench/NAME.c is the target bench_NAME, which is built only when asked for.
file(GLOB benchmarks CONFIGURE_DEPENDS ${CMAKE_CURRENT_LIST_DIR}/*.c)
foreach(source IN LISTS benchmarks)
  get_filename_component(name ${source} NAME_WE)
  add_executable(bench_${name} EXCLUDE_FROM_ALL ${source})
  target_link_libraries(bench_${name} PRIVATE talweg_api)
endforeach()

set(routes ${CMAKE_CURRENT_LIST_DIR}/routes)
add_executable(bench_routes EXCLUDE_FROM_ALL ${routes}/talweg.c ${routes}/suite.c)
target_link_libraries(bench_routes PRIVATE talweg_api)
