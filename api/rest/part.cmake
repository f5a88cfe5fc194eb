pkg_check_modules(REST REQUIRED IMPORTED_TARGET GLOBAL jansson libmicrohttpd)
target_link_libraries(talweg_api PUBLIC PkgConfig::REST)
talweg_embed(talweg_api tw_openapi ${PROJECT_SOURCE_DIR} ${PROJECT_SOURCE_DIR}/openapi.yaml)
