# PROJ is here for geodesic.h alone, which is pure arithmetic.
pkg_check_modules(PROJ REQUIRED IMPORTED_TARGET GLOBAL proj)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.c)
add_library(talweg_planners STATIC ${sources})
set_target_properties(talweg_planners PROPERTIES OUTPUT_NAME talweg)
target_link_libraries(talweg_planners PUBLIC PkgConfig::PROJ m)

if(TALWEG_GLPK)
  find_library(GLPK_LIBRARY glpk REQUIRED)
  target_compile_definitions(talweg_planners PUBLIC TALWEG_GLPK)
  target_link_libraries(talweg_planners PUBLIC ${GLPK_LIBRARY})
endif()

# Instrumented, this loop would not be vectorised, and the test that holds the vector paths to the
# portable one would compare scalar code with itself.
set_source_files_properties(control/rollout.c PROPERTIES COMPILE_OPTIONS "-O2;-fno-sanitize=all")

# Its passes over a row are only vectorised if a comparison of floats is known not to trap.
set_source_files_properties(world/scene/dilation.c PROPERTIES
  COMPILE_OPTIONS "-fno-trapping-math")

# The default planner's inner loops gain from more inlining. Packing the two halves of a point into
# one register costs them more than it saves.
file(GLOB hot CONFIGURE_DEPENDS route/auto/*.c world/scene/*.c)
set_property(SOURCE ${hot} APPEND PROPERTY
  COMPILE_OPTIONS $<$<CONFIG:Release>:-O3> -fno-tree-slp-vectorize)
