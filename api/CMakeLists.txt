file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.c)
list(REMOVE_ITEM sources ${CMAKE_CURRENT_SOURCE_DIR}/cli/main.c)
add_library(talweg_api STATIC ${sources})
target_link_libraries(talweg_api PUBLIC talweg_service)

# Each folder adds the libraries and embedded files that it needs.
file(GLOB_RECURSE parts CONFIGURE_DEPENDS part.cmake)
foreach(part IN LISTS parts)
  include(${part})
endforeach()
