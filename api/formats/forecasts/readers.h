// What the GRIB and NetCDF readers have in common: each lists a file's fields, which are then read
// one at a time and put together as columns of wind.
#pragma once

#include "api/formats/forecasts/reply.h"
#include "api/formats/warnings.h"

typedef enum {
    TW_QUANTITY_U,
    TW_QUANTITY_V,
    TW_QUANTITY_HEIGHT, // of the surface, AMSL
} tw_quantity;

typedef enum {
    TW_SURFACE_GROUND,
    TW_SURFACE_ABOVE_GROUND, // `level` is in metres
    TW_SURFACE_AMSL,         // likewise
    TW_SURFACE_PRESSURE,     // in hPa
    TW_SURFACE_MODEL,        // a number that means nothing without a field of heights
} tw_surface;

// One quantity over the whole grid, on one surface at one time.
typedef struct {
    tw_quantity quantity;
    tw_surface surface;
    double level, time_s;
    double scale;       // to metres, or metres a second
    bool grid_relative; // u and v lie along the map's axes, and not east and north
    const void *handle; // the reader's own
    size_t index[2];    // likewise
} tw_model_field;

typedef struct tw_forecast_source {
    tw_arena *arena;
    tw_warnings warnings;
    tw_forecast_grid grid; // of every field; without columns until there is one
    struct {
        tw_model_field *items;
        size_t count, capacity;
    } fields;
    const char *passed_over; // why some wind in the file cannot be used, or null
    // Gives a field's values, unscaled, row after row of the grid, with NaN for a gap.
    bool (*read)(const struct tw_forecast_source *source, const tw_model_field *field,
                 double *values, tw_error *error);
} tw_forecast_source;

bool tw_is_grib(const tw_file *file);
bool tw_is_netcdf(const tw_file *file);

// These load a library, which must be done before the process is confined.
bool tw_grib_load(tw_error *error);
bool tw_netcdf_load(tw_error *error);
// Null, with `error` filled, if it cannot be had.
void *tw_forecast_function(const char *soname, const char *name, tw_error *error);

bool tw_grib_list(const tw_file *file, tw_forecast_source *source, tw_error *error);
bool tw_netcdf_list(const tw_file *file, tw_forecast_source *source, tw_error *error);

// Refuses a grid that is too small or too large, before anything is allocated for it.
bool tw_forecast_check_size(double cols, double rows, tw_error *error);
// Adds a field on `grid`, whose `wraps` is found here.
bool tw_forecast_add_field(tw_forecast_source *source, tw_forecast_grid grid, tw_model_field field,
                           tw_error *error);

// Where a file stores its nodes, as steps through an array of them all.
typedef struct {
    bool column_major, west_last, alternating;
} tw_node_order;
size_t tw_node_index(const tw_forecast_grid *grid, tw_node_order order, size_t stored_index);

// `*forecast` is in the source's arena.
bool tw_forecast_assemble(tw_forecast_source *source, tw_forecast **forecast, tw_error *error);
