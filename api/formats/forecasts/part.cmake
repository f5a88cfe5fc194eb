pkg_check_modules(SECCOMP REQUIRED IMPORTED_TARGET GLOBAL libseccomp)
target_link_libraries(talweg_api PUBLIC PkgConfig::SECCOMP)

# Only the process that decodes a forecast opens these, by their sonames.
foreach(library eccodes netcdf)
  string(TOUPPER ${library} name)
  find_library(${name}_LIBRARY ${library} REQUIRED)
  find_path(${name}_INCLUDE_DIR ${library}.h REQUIRED)
  execute_process(COMMAND ${CMAKE_OBJDUMP} -p ${${name}_LIBRARY} OUTPUT_VARIABLE headers
    COMMAND_ERROR_IS_FATAL ANY)
  string(REGEX MATCH "SONAME +([^\n]+)" line "${headers}")
  list(APPEND sonames TW_${name}_SONAME="${CMAKE_MATCH_1}")
  list(APPEND include_dirs ${${name}_INCLUDE_DIR})
endforeach()
set_source_files_properties(formats/forecasts/grib.c formats/forecasts/netcdf_file.c
  PROPERTIES COMPILE_DEFINITIONS "${sonames}" INCLUDE_DIRECTORIES "${include_dirs}")
