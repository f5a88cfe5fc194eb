pkg_check_modules(JANSSON REQUIRED IMPORTED_TARGET GLOBAL jansson)
pkg_check_modules(GNUTLS REQUIRED IMPORTED_TARGET GLOBAL gnutls)
pkg_check_modules(GEOS REQUIRED IMPORTED_TARGET GLOBAL geos)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.c)
add_library(talweg_service STATIC ${sources})
target_link_libraries(talweg_service PUBLIC talweg_storage PkgConfig::JANSSON PkgConfig::GNUTLS
  PkgConfig::GEOS)
