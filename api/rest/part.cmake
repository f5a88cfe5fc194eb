pkg_check_modules(REST REQUIRED IMPORTED_TARGET GLOBAL jansson libmicrohttpd)
target_link_libraries(talweg_api PUBLIC PkgConfig::REST)
