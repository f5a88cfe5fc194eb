# grpc.pc would add all of Abseil, which the shared library brings by itself.
find_library(GRPC_LIBRARY grpc REQUIRED)
find_library(GPR_LIBRARY gpr REQUIRED)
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
target_link_libraries(talweg_api PUBLIC ${GRPC_LIBRARY} ${GPR_LIBRARY})
