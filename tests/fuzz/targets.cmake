# build/fuzz_NAME for each tests/fuzz/fuzz_NAME.c; tests/fuzz/run builds and runs them.
# Only the parsers are compiled again, by clang and with sanitizers. The rest of the program comes
# from this build's libraries, which spares a whole second build.
file(GLOB_RECURSE parsers CONFIGURE_DEPENDS
  api/formats/*.c api/mavlink/*.c
  api/link/aircraft.c api/link/board.c api/link/commands.c api/link/transfer.c api/link/vehicle.c
  api/access/keys.c api/access/tokens.c api/grpc/wire.c)
list(FILTER parsers EXCLUDE REGEX "/exports?[/.]")
# These call libraries that crash on damaged files, and so run only in a process of their own.
list(FILTER parsers EXCLUDE REGEX "/forecasts/(grib|netcdf_file)\\.c")
add_library(fuzzed_parsers OBJECT EXCLUDE_FROM_ALL ${parsers}
  api/buffer.c api/fields.c api/rfc3339.c api/utf8.c
  planners/base/arena.c proto/message.c
  service/engine/category.c service/engine/geos_plane.c
  service/engine/polygon.c service/engine/schedule.c service/engine/validate.c
  service/engine/zones.c tests/fuzz/support.c)
target_link_libraries(fuzzed_parsers PUBLIC talweg_api)
target_compile_options(fuzzed_parsers PUBLIC -O0 -fsanitize=fuzzer-no-link,address,undefined
  -fno-sanitize-recover=all)
target_link_options(fuzzed_parsers PUBLIC -fsanitize=fuzzer,address,undefined)
set(clang ${CMAKE_CURRENT_LIST_DIR}/use-clang)
set_target_properties(fuzzed_parsers PROPERTIES C_COMPILER_LAUNCHER ${clang})

add_custom_target(fuzzers)
file(GLOB fuzzers CONFIGURE_DEPENDS ${CMAKE_CURRENT_LIST_DIR}/fuzz_*.c)
foreach(source IN LISTS fuzzers)
  get_filename_component(name ${source} NAME_WE)
  add_executable(${name} EXCLUDE_FROM_ALL ${source})
  target_link_libraries(${name} PRIVATE fuzzed_parsers)
  set_target_properties(${name} PROPERTIES C_COMPILER_LAUNCHER ${clang} C_LINKER_LAUNCHER ${clang})
  add_dependencies(fuzzers ${name})
endforeach()
