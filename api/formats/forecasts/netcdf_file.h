// A NetCDF file in memory, through libnetcdf, with the CF conventions for its values and times.
#pragma once

#include "api/formats/forecasts/readers.h"

enum {
    TW_NETCDF_MAX_DIMENSIONS = 8,
    TW_NETCDF_TEXT_BYTES = 257, // a name's limit, and a NUL
};

typedef struct {
    char text[TW_NETCDF_TEXT_BYTES];
} tw_netcdf_text;

typedef struct {
    int file, id;
    tw_netcdf_text name, standard_name, units; // empty when absent
    int rank; // -1 if it is not numbers, or has too many dimensions
    int dimensions[TW_NETCDF_MAX_DIMENSIONS];
    size_t lengths[TW_NETCDF_MAX_DIMENSIONS];
} tw_netcdf_variable;

typedef struct {
    tw_netcdf_variable *items;
    size_t count;
} tw_netcdf_variables;

// The variables of the root group.
bool tw_netcdf_open(const tw_file *file, tw_arena *arena, tw_netcdf_variables *variables,
                    tw_error *error);

// Empty when absent.
tw_netcdf_text tw_netcdf_attribute(const tw_netcdf_variable *variable, const char *name);
tw_netcdf_text tw_netcdf_dimension_name(const tw_netcdf_variable *variable, int index);

// Reads a block and unpacks it, with NaN for each missing value.
bool tw_netcdf_read(const tw_netcdf_variable *variable, const size_t *start, const size_t *count,
                    double *values, tw_error *error);

// Turns the values of a variable whose units are like "hours since 1900-01-01" into Unix seconds.
bool tw_netcdf_convert_times(const tw_netcdf_variable *variable, double *values, size_t count,
                             tw_error *error);
