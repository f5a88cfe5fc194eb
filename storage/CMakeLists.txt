pkg_check_modules(LIBPQ REQUIRED IMPORTED_TARGET GLOBAL libpq)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.c)
file(GLOB migrations CONFIGURE_DEPENDS migrations/*.sql)
add_library(talweg_storage STATIC ${sources})
talweg_embed(talweg_storage tw_migrations ${CMAKE_CURRENT_SOURCE_DIR}/migrations ${migrations})
target_link_libraries(talweg_storage PUBLIC talweg_proto PkgConfig::LIBPQ Threads::Threads)
