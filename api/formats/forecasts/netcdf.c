// Finds the winds and heights in a NetCDF file, by the CF conventions and by the names that ERA5,
// NOAA's servers and the usual converters give them.
#include <fnmatch.h>
#include <stdlib.h>
#include <string.h>

#include "api/formats/forecasts/netcdf_file.h"

// A node may lie this share of a step from where even spacing puts it, as on a Gaussian grid.
#define SPACING_SLACK 0.02

// A variable's coordinate, with its values.
typedef struct {
    const tw_netcdf_variable *variable; // null if there is none
    int dimension;                      // among the variable's own, or -1 for a single value
    double *values;
    size_t count;
} axis;

typedef struct {
    const tw_netcdf_variable *variable;
    axis lon, lat, level, time;
    bool west_last;
} layout;

typedef struct {
    tw_netcdf_variables all;
    tw_forecast_source *source;
    tw_error *error;
} listing;

// Whether the text fits one of the shell patterns, which have "|" between them.
static bool fits(const tw_netcdf_text *text, const char *patterns) {
    while (*patterns) {
        char pattern[64] = {0};
        size_t length = strcspn(patterns, "|");
        memcpy(pattern, patterns, length);
        if (fnmatch(pattern, text->text, FNM_CASEFOLD) == 0) {
            return true;
        }
        patterns += length + (patterns[length] == '|');
    }
    return false;
}

static bool find_quantity(const tw_netcdf_variable *variable, tw_quantity *quantity) {
    static const char *const KNOWN[][2] = {
        [TW_QUANTITY_U] = {"eastward_wind|x_wind",
                           "u|u10|u[12]00|ua|uas|uwnd|ugrd|ugrdprs|ugrd*0m|ugrd_*maboveground|"
                           "u-component_of_wind_isobaric|u-component_of_wind_height_above_ground"},
        [TW_QUANTITY_V] = {"northward_wind|y_wind",
                           "v|v10|v[12]00|va|vas|vwnd|vgrd|vgrdprs|vgrd*0m|vgrd_*maboveground|"
                           "v-component_of_wind_isobaric|v-component_of_wind_height_above_ground"},
        [TW_QUANTITY_HEIGHT] = {"geopotential|geopotential_height|surface_altitude|"
                                "surface_geopotential|altitude",
                                "z|gh|zg|hgt|hgtprs|hgtsfc|hgt_surface|orog|"
                                "geopotential_height_isobaric|geopotential_height_surface"}};
    // Ocean currents are also called u and v, and the neutral wind is no real wind.
    if (variable->rank < 2 || fits(&variable->standard_name, "*water*") ||
        fits(&variable->name, "[uv]10n")) {
        return false;
    }
    for (*quantity = TW_QUANTITY_U; *quantity <= TW_QUANTITY_HEIGHT; ++*quantity) {
        if (fits(&variable->standard_name, KNOWN[*quantity][0]) ||
            fits(&variable->name, KNOWN[*quantity][1])) {
            return true;
        }
    }
    return false;
}

static bool is_metres(const tw_netcdf_variable *variable) {
    return fits(&variable->units, "m|gpm|meter|meters|metre|metres");
}

static bool find_scale(const listing *work, const tw_netcdf_variable *variable,
                       tw_model_field *field) {
    const tw_netcdf_text *units = &variable->units;
    if (field->quantity == TW_QUANTITY_HEIGHT) {
        field->scale = is_metres(variable) || (!*units->text && fits(&variable->name, "hgt*|gh"))
                           ? 1
                       : fits(units, "m*2*s*2") ? 1 / TW_GRAVITY_MPS2
                                                : NAN;
    } else if (!*units->text) {
        tw_warn(&work->source->warnings, "the wind has no units, and is taken to be in m/s");
        field->scale = 1;
    } else {
        field->scale = fits(units, "m/s|m/sec|m[ .]s*-1|ms*-1|met[er][er]*second*") ? 1
                       : fits(units, "kt|kts|kn|knot|knots")                        ? 1852.0 / 3600
                       : fits(units, "km/h|km/hr|km[ .]h*-1")                       ? 1 / 3.6
                                                                                    : NAN;
    }
    return isfinite(field->scale) ||
           tw_invalid(work->error, NULL, "its units, \"%.40s\", are not known", units->text);
}

static bool is_pressure(const tw_netcdf_variable *variable) {
    return fits(&variable->units, "pa|hpa|mb|mbar|millibar|millibars");
}

// Which of the layout's axes a coordinate is, or null.
static axis *axis_for(layout *shape, const tw_netcdf_variable *coordinate) {
    if (fits(&coordinate->units, "degree*east|degree*_e") ||
        fits(&coordinate->name, "lon|longitude")) {
        return &shape->lon;
    }
    if (fits(&coordinate->units, "degree*north|degree*_n") ||
        fits(&coordinate->name, "lat|latitude")) {
        return &shape->lat;
    }
    if (fits(&coordinate->units, "* since *")) {
        return &shape->time;
    }
    bool is_height = is_metres(coordinate) && !fits(&coordinate->name, "x|y") &&
                     !fits(&coordinate->standard_name, "projection_*");
    return is_pressure(coordinate) || is_height ? &shape->level : NULL;
}

// Whether a variable's `coordinates` attribute names another.
static bool is_listed(const tw_netcdf_variable *variable, const tw_netcdf_variable *coordinate) {
    tw_netcdf_text names = tw_netcdf_attribute(variable, "coordinates");
    char *rest = names.text;
    for (const char *name; (name = strsep(&rest, " "));) {
        if (strcmp(name, coordinate->name.text) == 0) {
            return true;
        }
    }
    return false;
}

// How good a claim a variable has to be a coordinate of another; 0 for none. Converters from GRIB
// give the start of the run as "time", and the time that matters as "valid_time".
static int rank_coordinate(const tw_netcdf_variable *variable, const tw_netcdf_variable *coordinate,
                           int *dimension) {
    bool valid_time = fits(&coordinate->name, "valid_time");
    *dimension = -1;
    if (coordinate->rank == 0) {
        return valid_time ? 2 : is_listed(variable, coordinate) || fits(&coordinate->name, "time");
    }
    for (int i = 0; coordinate->rank == 1 && i < variable->rank; i++) {
        if (variable->dimensions[i] == coordinate->dimensions[0]) {
            *dimension = i;
            bool named =
                strcmp(tw_netcdf_dimension_name(variable, i).text, coordinate->name.text) == 0;
            return valid_time ? 5 : named ? 4 : 3;
        }
    }
    return 0;
}

static void find_axes(const listing *work, layout *shape) {
    for (int rank = 5; rank > 0; rank--) {
        for (size_t i = 0; i < work->all.count; i++) {
            const tw_netcdf_variable *coordinate = &work->all.items[i];
            axis *role = coordinate->rank <= 1 ? axis_for(shape, coordinate) : NULL;
            int dimension;
            if (role && !role->variable &&
                rank_coordinate(shape->variable, coordinate, &dimension) == rank) {
                *role =
                    (axis){coordinate, dimension, NULL, dimension < 0 ? 1 : coordinate->lengths[0]};
            }
        }
    }
}

static bool check_axes(const layout *shape, tw_error *error) {
    if (shape->lon.dimension < 0 || shape->lat.dimension < 0 ||
        shape->lon.dimension == shape->lat.dimension) {
        return tw_invalid(error, NULL,
                          "it does not lie along axes of latitude and longitude; regrid the file, "
                          "or use its GRIB2 form");
    }
    for (int i = 0; i < shape->variable->rank; i++) {
        if (shape->variable->lengths[i] != 1 && i != shape->lon.dimension &&
            i != shape->lat.dimension && i != shape->level.dimension &&
            i != shape->time.dimension) {
            return tw_invalid(error, NULL,
                              "its dimension \"%.60s\" is not one of time, pressure or height with "
                              "units to say so; select one of its %zu values",
                              tw_netcdf_dimension_name(shape->variable, i).text,
                              shape->variable->lengths[i]);
        }
    }
    if (shape->level.count > TW_MAX_FORECAST_LEVELS || shape->time.count > TW_MAX_FORECAST_TIMES) {
        return tw_too_large(error, "it has more than %d levels or %d times", TW_MAX_FORECAST_LEVELS,
                            TW_MAX_FORECAST_TIMES);
    }
    return tw_forecast_check_size((double)shape->lon.count, (double)shape->lat.count, error);
}

static bool read_axis(const listing *work, axis *along) {
    along->values = TW_NEW(work->source->arena, double, along->count + 1);
    return along->values
               ? !along->variable || tw_netcdf_read(along->variable, &(size_t){0}, &along->count,
                                                    along->values, work->error)
               : tw_no_memory(work->error);
}

static bool find_step(const axis *along, double *step, tw_error *error) {
    const double *values = along->values;
    *step = (values[along->count - 1] - values[0]) / (double)(along->count - 1);
    for (size_t i = 0; i < along->count; i++) {
        if (!(fabs(values[i] - values[0] - *step * (double)i) < SPACING_SLACK * fabs(*step))) {
            return tw_invalid(error, NULL, "the values of \"%.60s\" are not evenly spaced",
                              along->variable->name.text);
        }
    }
    return true;
}

static bool find_grid(layout *shape, tw_forecast_grid *grid, tw_error *error) {
    double *lons = shape->lon.values;
    for (size_t i = 1; i < shape->lon.count; i++) {
        lons[i] -= 360 * rint((lons[i] - lons[i - 1]) / 360);
    }
    *grid =
        (tw_forecast_grid){.cols = (uint32_t)shape->lon.count, .rows = (uint32_t)shape->lat.count};
    if (!find_step(&shape->lon, &grid->step.x, error) ||
        !find_step(&shape->lat, &grid->step.y, error)) {
        return false;
    }
    shape->west_last = grid->step.x < 0;
    grid->origin = (tw_xy){lons[shape->west_last ? grid->cols - 1 : 0], shape->lat.values[0]};
    grid->step.x = fabs(grid->step.x);
    return true;
}

// A wind with no vertical coordinate has its height in its name, as "u10" has.
static bool find_named_surface(const listing *work, layout *shape, tw_model_field *field) {
    const tw_netcdf_text *name = &shape->variable->name;
    double named_m = strtod(name->text + strcspn(name->text, "0123456789"), NULL);
    bool is_wind = field->quantity != TW_QUANTITY_HEIGHT;
    field->surface = is_wind ? TW_SURFACE_ABOVE_GROUND : TW_SURFACE_GROUND;
    shape->level.values[0] = !is_wind ? 0 : named_m > 0 ? named_m : 10;
    if (is_wind && named_m == 0 && !fits(name, "[uv]as")) {
        tw_warn(&work->source->warnings,
                "the wind has no height, and is taken to be that at 10 m above ground");
    }
    return true;
}

static bool find_surface(const listing *work, layout *shape, tw_model_field *field) {
    const tw_netcdf_variable *level = shape->level.variable;
    // A converter that merges fields gives each of them the single coordinates of all the others.
    bool named = fits(&shape->variable->name, "[uv]10|[uv][12]00|orog");
    if (!level || (named && shape->level.dimension < 0)) {
        return find_named_surface(work, shape, field);
    }
    if (is_pressure(level)) {
        field->surface = TW_SURFACE_PRESSURE;
        for (size_t i = 0; fits(&level->units, "pa") && i < shape->level.count; i++) {
            shape->level.values[i] /= 100;
        }
        return true;
    }
    const tw_netcdf_text *name = *level->standard_name.text ? &level->standard_name : &level->name;
    bool amsl = fits(name, "alt|alt_m|altitude*|*above*sea*|*msl*|geopotential_height");
    field->surface = amsl ? TW_SURFACE_AMSL : TW_SURFACE_ABOVE_GROUND;
    return amsl || fits(name, "height|height[0-9]*|*above*ground*|*agl*") ||
           tw_invalid(work->error, NULL,
                      "\"%.60s\" needs the standard_name \"height\" (above ground) or \"altitude\"",
                      level->name.text);
}

static bool read_values(const tw_forecast_source *source, const tw_model_field *field,
                        double *values, tw_error *error) {
    const layout *shape = field->handle;
    size_t start[TW_NETCDF_MAX_DIMENSIONS], count[TW_NETCDF_MAX_DIMENSIONS];
    for (int i = 0; i < shape->variable->rank; i++) {
        bool whole = i == shape->lon.dimension || i == shape->lat.dimension;
        count[i] = whole ? shape->variable->lengths[i] : 1;
        start[i] = i == shape->time.dimension    ? field->index[0]
                   : i == shape->level.dimension ? field->index[1]
                                                 : 0;
    }
    size_t nodes = shape->lon.count * shape->lat.count;
    tw_node_order order = {shape->lon.dimension < shape->lat.dimension, shape->west_last, false};
    tw_arena scratch = {0};
    double *stored = tw_arena_reserve(&scratch, nodes, sizeof *stored);
    bool read =
        stored ? tw_netcdf_read(shape->variable, start, count, stored, error) : tw_no_memory(error);
    for (size_t i = 0; read && i < nodes; i++) {
        values[tw_node_index(&source->grid, order, i)] = stored[i];
    }
    tw_arena_free(&scratch);
    return read;
}

static bool find_times(const listing *work, layout *shape, tw_surface surface) {
    axis *time = &shape->time;
    if (time->variable) {
        return tw_netcdf_convert_times(time->variable, time->values, time->count, work->error);
    }
    return surface == TW_SURFACE_GROUND ||
           tw_invalid(work->error, NULL,
                      "it has no time, with units like \"hours since 1900-01-01\"");
}

static bool list_variable(const listing *work, const tw_netcdf_variable *variable,
                          tw_quantity quantity) {
    layout *shape = TW_NEW(work->source->arena, layout, 1);
    if (!shape) {
        return tw_no_memory(work->error);
    }
    axis none = {.dimension = -1, .count = 1};
    *shape = (layout){variable, none, none, none, none, false};
    find_axes(work, shape);
    tw_model_field field = {.quantity = quantity, .handle = shape};
    tw_forecast_grid grid;
    bool ok = check_axes(shape, work->error) && find_scale(work, variable, &field) &&
              read_axis(work, &shape->lon) && read_axis(work, &shape->lat) &&
              read_axis(work, &shape->level) && read_axis(work, &shape->time) &&
              find_grid(shape, &grid, work->error) && find_surface(work, shape, &field) &&
              find_times(work, shape, field.surface);
    for (size_t i = 0; ok && i < shape->time.count * shape->level.count; i++) {
        field.index[0] = i / shape->level.count;
        field.index[1] = i % shape->level.count;
        field.time_s = shape->time.values[field.index[0]];
        field.level = shape->level.values[field.index[1]];
        ok = tw_forecast_add_field(work->source, grid, field, work->error);
    }
    return ok || tw_fail_at(work->error, "variable \"%.60s\"", variable->name.text);
}

bool tw_netcdf_list(const tw_file *file, tw_forecast_source *source, tw_error *error) {
    listing work = {.source = source, .error = error};
    source->read = read_values;
    bool ok = tw_netcdf_open(file, source->arena, &work.all, error);
    for (size_t i = 0; ok && i < work.all.count; i++) {
        tw_quantity quantity;
        ok = !find_quantity(&work.all.items[i], &quantity) ||
             list_variable(&work, &work.all.items[i], quantity);
    }
    return ok;
}
