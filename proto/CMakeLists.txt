pkg_check_modules(PROTOBUF_C REQUIRED IMPORTED_TARGET GLOBAL libprotobuf-c)
find_program(PROTOC protoc REQUIRED)
find_path(WELL_KNOWN_PROTOS google/protobuf/timestamp.proto REQUIRED)

set(generated_dir ${PROJECT_BINARY_DIR}/generated)
file(MAKE_DIRECTORY ${generated_dir})
file(GLOB_RECURSE protos CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *.proto)
set(inputs ${protos} google/protobuf/timestamp.proto)
list(TRANSFORM inputs REPLACE "(.*)\\.proto" "${generated_dir}/\\1.pb-c.c" OUTPUT_VARIABLE sources)
list(TRANSFORM inputs REPLACE "(.*)\\.proto" "${generated_dir}/\\1.pb-c.h" OUTPUT_VARIABLE headers)

add_custom_command(OUTPUT ${sources} ${headers}
  COMMAND ${PROTOC} -I . -I ${WELL_KNOWN_PROTOS} --c_out=${generated_dir} ${inputs}
  WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR}
  DEPENDS ${protos})

add_library(talweg_proto STATIC ${sources} message.c)
target_include_directories(talweg_proto SYSTEM PUBLIC ${generated_dir})
target_link_libraries(talweg_proto PUBLIC PkgConfig::PROTOBUF_C talweg_planners)
