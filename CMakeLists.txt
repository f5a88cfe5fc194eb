cmake_minimum_required(VERSION 3.25)
project(talweg VERSION 0.2.0 LANGUAGES C)

option(TALWEG_TESTS "Build the unit tests" OFF)
option(TALWEG_WERROR "Treat warnings as errors" ON)
option(TALWEG_GLPK "Build formation rendezvous, which links GLPK (GPL-3)" ON)
set(TALWEG_SANITIZE "" CACHE STRING "Sanitizers, such as address,undefined or thread")

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_C_STANDARD 17)
set(CMAKE_C_FLAGS_RELEASE "-O2 -g1")
set(CMAKE_C_FLAGS_DEBUG "-O1 -g")
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

add_compile_definitions(_GNU_SOURCE TALWEG_VERSION="${PROJECT_VERSION}")
# Fused multiply-adds would make a plan depend on the processor that computed it.
add_compile_options(-ffp-contract=off -fno-math-errno -fstack-protector-strong
  -Wall -Wextra -Wshadow -Wformat=2 -Wvla $<$<BOOL:${TALWEG_WERROR}>:-Werror>
  "$<$<COMPILE_LANGUAGE:C>:-Wstrict-prototypes;-Wmissing-prototypes>")
add_link_options(-Wl,--as-needed -Wl,-z,relro,-z,now)
if(TALWEG_SANITIZE)
  add_compile_options(-fsanitize=${TALWEG_SANITIZE} -fno-sanitize-recover=all
    -fno-omit-frame-pointer)
  add_link_options(-fsanitize=${TALWEG_SANITIZE})
endif()
include_directories(${PROJECT_SOURCE_DIR})

find_package(PkgConfig REQUIRED)
find_package(Threads REQUIRED)

# talweg_embed(TARGET SYMBOL BASE_DIR FILE...) compiles files into TARGET as
# `const tw_embedded_file SYMBOL[]`; see planners/base/embedded.h.
function(talweg_embed target symbol base_dir)
  set(text "#include \"planners/base/embedded.h\"\n")
  set(index 0)
  foreach(file IN LISTS ARGN)
    file(RELATIVE_PATH name ${base_dir} ${file})
    string(APPEND text "TW_EMBED(${symbol}_${index}, \"${file}\")\n")
    string(APPEND rows "  {\"${name}\", ${symbol}_${index}, ${symbol}_${index}_end},\n")
    math(EXPR index "${index} + 1")
  endforeach()
  string(APPEND text "const tw_embedded_file ${symbol}[] = {\n${rows}  {0, 0, 0}};\n")
  set(source ${CMAKE_CURRENT_BINARY_DIR}/${symbol}.c)
  file(CONFIGURE OUTPUT ${source} CONTENT "${text}" @ONLY)
  set_source_files_properties(${source} PROPERTIES OBJECT_DEPENDS "${ARGN}")
  target_sources(${target} PRIVATE ${source})
endfunction()

add_subdirectory(planners)
add_subdirectory(proto)
add_subdirectory(storage)
add_subdirectory(service)
add_subdirectory(api)

add_executable(talweg api/cli/main.c)
target_link_libraries(talweg PRIVATE talweg_api)

include(deploy/install.cmake OPTIONAL)
include(tests/bench/targets.cmake OPTIONAL)
include(tests/fuzz/targets.cmake OPTIONAL)
if(TALWEG_TESTS)
  enable_testing()
  add_subdirectory(tests/unit)
endif()
