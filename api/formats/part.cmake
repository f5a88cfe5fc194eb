pkg_check_modules(FORMATS REQUIRED IMPORTED_TARGET GLOBAL expat libdeflate libtiff-4>=4.5 libzip
  sqlite3)
target_link_libraries(talweg_api PUBLIC PkgConfig::FORMATS ${CMAKE_DL_LIBS})

# GDAL is opened on first use, by its soname: linking it would slow every start by 65 ms.
pkg_check_modules(GDAL REQUIRED gdal)
file(REAL_PATH ${pkgcfg_lib_GDAL_gdal} gdal_file)
string(REGEX MATCH "libgdal\\.so\\.[0-9]+" gdal_soname ${gdal_file})
target_include_directories(talweg_api SYSTEM PUBLIC ${GDAL_INCLUDE_DIRS})
target_compile_definitions(talweg_api PUBLIC TW_GDAL_SONAME="${gdal_soname}")
