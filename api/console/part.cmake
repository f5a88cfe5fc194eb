pkg_check_modules(PNG REQUIRED IMPORTED_TARGET GLOBAL libpng)
target_link_libraries(talweg_api PUBLIC PkgConfig::PNG)

file(GLOB console_files CONFIGURE_DEPENDS ${CMAKE_CURRENT_LIST_DIR}/web/*)
talweg_embed(talweg_api tw_console_files ${CMAKE_CURRENT_LIST_DIR}/web ${console_files})

find_path(LEAFLET_DIR leaflet.esm.min.js PATHS /usr/share/javascript/leaflet REQUIRED)
talweg_embed(talweg_api tw_leaflet_files ${LEAFLET_DIR}
  ${LEAFLET_DIR}/leaflet.esm.min.js ${LEAFLET_DIR}/leaflet.css)
