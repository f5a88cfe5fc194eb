# Each tests/bench/NAME.c is the target bench_NAME, which is built only when asked for.
file(GLOB benchmarks CONFIGURE_DEPENDS ${CMAKE_CURRENT_LIST_DIR}/*.c)
foreach(source IN LISTS benchmarks)
  get_filename_component(name ${source} NAME_WE)
  add_executable(bench_${name} EXCLUDE_FROM_ALL ${source})
  target_link_libraries(bench_${name} PRIVATE talweg_api)
endforeach()

# The depot simulation, which a unit test runs too.
file(GLOB depots CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/tests/depots/*.c)
add_library(depot_simulation STATIC EXCLUDE_FROM_ALL ${depots})
target_link_libraries(depot_simulation PUBLIC talweg_api)
target_link_libraries(bench_depots PRIVATE depot_simulation)

set(routes ${CMAKE_CURRENT_LIST_DIR}/routes)
add_executable(bench_routes EXCLUDE_FROM_ALL ${routes}/talweg.c ${routes}/suite.c)
target_link_libraries(bench_routes PRIVATE talweg_api)
add_executable(bench_replans EXCLUDE_FROM_ALL ${routes}/replans.c ${routes}/suite.c)
target_link_libraries(bench_replans PRIVATE talweg_api)
target_sources(bench_tail PRIVATE
  ${routes}/suite.c ${PROJECT_SOURCE_DIR}/tests/unit/support/variants.c)

option(TALWEG_OMPL "Offer bench_ompl, which needs a C++ compiler and OMPL" OFF)
if(TALWEG_OMPL)
  enable_language(CXX)
  # OMPL's pkg-config file in Debian 12 names a folder that does not exist.
  find_path(OMPL_INCLUDE_DIR ompl/config.h PATH_SUFFIXES ompl-1.5 ompl-1.6 REQUIRED)
  find_path(EIGEN_INCLUDE_DIR Eigen/Core PATH_SUFFIXES eigen3 REQUIRED)
  find_library(OMPL_LIBRARY ompl REQUIRED)
  add_executable(bench_ompl EXCLUDE_FROM_ALL
    ${routes}/ompl.cpp ${routes}/problem.c ${routes}/suite.c)
  target_include_directories(bench_ompl SYSTEM PRIVATE ${OMPL_INCLUDE_DIR} ${EIGEN_INCLUDE_DIR})
  target_link_libraries(bench_ompl PRIVATE talweg_api ${OMPL_LIBRARY})
endif()
