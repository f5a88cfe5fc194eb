# `cmake --install` and the Debian package. The console, the migrations and the API description
# are compiled into the binary; the copies installed here are for reading and for making clients.
include(GNUInstallDirs)

set(debian ${CMAKE_CURRENT_LIST_DIR}/debian)
set(data_dir ${CMAKE_INSTALL_DATADIR}/talweg)

install(TARGETS talweg)
install(FILES openapi.yaml DESTINATION ${data_dir})
install(DIRECTORY proto/talweg DESTINATION ${data_dir}/proto)
install(DIRECTORY tests/examples DESTINATION ${data_dir})
install(DIRECTORY docs TYPE DOC)

configure_file(${debian}/talweg.service.in talweg.service @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/talweg.service DESTINATION lib/systemd/system)
if(CMAKE_INSTALL_PREFIX STREQUAL "/usr")
  # The settings may hold a database password.
  install(FILES ${debian}/default DESTINATION /etc/default RENAME talweg
    PERMISSIONS OWNER_READ OWNER_WRITE)
endif()

file(STRINGS ${CMAKE_CURRENT_LIST_DIR}/packages/database.txt database_packages REGEX "^[^#]")
list(JOIN database_packages ", " CPACK_DEBIAN_PACKAGE_RECOMMENDS)
set(CPACK_GENERATOR DEB)
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_CONTACT "The Talweg project")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "flight-planning service for civil UAV fleets")
set(CPACK_PACKAGE_DESCRIPTION
  "Plans routes that keep clear of terrain, no-fly zones and other flights, and
replans them as the airspace changes. Offers REST, gRPC and a map console.")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
# GDAL, gRPC, ecCodes and libnetcdf are loaded on first use, so the scan for libraries misses them.
set(CPACK_DEBIAN_PACKAGE_DEPENDS "libeccodes0, libgdal32, libgrpc29, libnetcdf19, passwd, proj-data")
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA ${debian}/conffiles ${debian}/postinst ${debian}/prerm)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
include(CPack)
