# gRPC is opened by its soname when the server starts; see library.h.
find_library(GRPC_LIBRARY grpc REQUIRED)
file(REAL_PATH ${GRPC_LIBRARY} grpc_file)
string(REGEX MATCH "libgrpc\\.so\\.[0-9]+" grpc_soname ${grpc_file})
find_path(GRPC_PROTOS grpc/health/v1/health.proto PATHS /usr/share/grpc-proto REQUIRED)

# Health and reflection, and the descriptors that reflection serves.
set(generated_dir ${PROJECT_BINARY_DIR}/generated)
set(standard grpc/health/v1/health.proto grpc/reflection/v1/reflection.proto)
list(TRANSFORM standard REPLACE "(.*)\\.proto" "${generated_dir}/\\1.pb-c.c" OUTPUT_VARIABLE code)
list(TRANSFORM code REPLACE "c$" "h" OUTPUT_VARIABLE headers)
add_custom_command(OUTPUT ${code} ${headers}
  COMMAND ${PROTOC} -I ${GRPC_PROTOS} --c_out=${generated_dir} ${standard})

file(GLOB_RECURSE protos CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/proto/*.proto)
add_custom_command(OUTPUT ${generated_dir}/descriptors.pb
  COMMAND ${PROTOC} -I ${PROJECT_SOURCE_DIR}/proto -I ${WELL_KNOWN_PROTOS} -I ${GRPC_PROTOS}
    --include_imports --descriptor_set_out=${generated_dir}/descriptors.pb
    talweg/v1/planner.proto ${standard} grpc/reflection/v1alpha/reflection.proto
  DEPENDS ${protos})
talweg_embed(talweg_api tw_descriptors ${generated_dir} ${generated_dir}/descriptors.pb)

target_sources(talweg_api PRIVATE ${code} ${headers})
set_source_files_properties(${CMAKE_CURRENT_LIST_DIR}/library.c PROPERTIES
  COMPILE_DEFINITIONS TW_GRPC_SONAME="${grpc_soname}")
