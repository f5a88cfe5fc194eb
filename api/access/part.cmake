pkg_check_modules(GNUTLS REQUIRED IMPORTED_TARGET GLOBAL gnutls)
target_link_libraries(talweg_api PUBLIC PkgConfig::GNUTLS)
