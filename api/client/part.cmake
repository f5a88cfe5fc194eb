pkg_check_modules(CURL REQUIRED IMPORTED_TARGET GLOBAL libcurl)
target_link_libraries(talweg_api PUBLIC PkgConfig::CURL)
