// GRIB2 through ecCodes. Quantities and surfaces are known by their WMO code numbers, which mean
// the same at every weather centre.
#include <eccodes.h>
#include <stdlib.h>
#include <time.h>

#include "api/formats/forecasts/grib_sections.h"
#include "api/formats/forecasts/readers.h"

#define ECCODES_FUNCTIONS(X)                                                                       \
    X(codes_handle_new_from_message);                                                              \
    X(codes_handle_delete);                                                                        \
    X(codes_get_long);                                                                             \
    X(codes_get_double);                                                                           \
    X(codes_set_double);                                                                           \
    X(codes_get_double_array);                                                                     \
    X(codes_get_error_message)

#define DECLARE(name) __typeof__ (&(name))(name)
static struct { ECCODES_FUNCTIONS(DECLARE); } eccodes;

#define GAP 1e30 // what ecCodes is told to give for a missing value

// Code table 3.1.
enum {
    GRID_LAT_LON = 0,
    GRID_ROTATED = 1,
    GRID_POLAR = 20,
    GRID_LAMBERT = 30,
};

// Flag table 3.4.
enum {
    SCAN_WESTWARD = 128,
    SCAN_NORTHWARD = 64,
    SCAN_COLUMNS = 32,
    SCAN_ALTERNATING = 16,
    SCAN_STAGGERED = 15,
};

bool tw_grib_load(tw_error *error) {
#define FIND(name) (eccodes.name = tw_forecast_function(TW_ECCODES_SONAME, #name, error))
    ECCODES_FUNCTIONS(FIND);
    return error->kind == TW_ERROR_NONE;
}

// -1 for a key that is absent or missing.
static long code(const codes_handle *handle, const char *key) {
    long value;
    return eccodes.codes_get_long(handle, key, &value) || value == CODES_MISSING_LONG ? -1 : value;
}

// NaN for a key that is absent or missing.
static double number(const codes_handle *handle, const char *key) {
    double value;
    return eccodes.codes_get_double(handle, key, &value) || value == CODES_MISSING_DOUBLE ? NAN
                                                                                          : value;
}

// Code table 4.2. False for a field that is of no use here.
static bool find_quantity(const tw_grib_field *raw, tw_model_field *field) {
    static const struct {
        uint8_t discipline, category, parameter;
        tw_quantity quantity;
        double scale;
    } KNOWN[] = {
        {0, 2, 2, TW_QUANTITY_U, 1},
        {0, 2, 3, TW_QUANTITY_V, 1},
        {0, 3, 4, TW_QUANTITY_HEIGHT, 1 / TW_GRAVITY_MPS2}, // geopotential
        {0, 3, 5, TW_QUANTITY_HEIGHT, 1},                   // geopotential height
        {0, 3, 6, TW_QUANTITY_HEIGHT, 1},                   // geometric height
        {2, 0, 7, TW_QUANTITY_HEIGHT, 1},                   // model terrain height
    };
    for (size_t i = 0; i < sizeof KNOWN / sizeof *KNOWN; i++) {
        if (KNOWN[i].discipline == raw->discipline && KNOWN[i].category == raw->category &&
            KNOWN[i].parameter == raw->parameter) {
            *field = (tw_model_field){
                .quantity = KNOWN[i].quantity, .scale = KNOWN[i].scale, .handle = raw};
            return true;
        }
    }
    return false;
}

// Code table 4.5. False for a layer, and for a surface such as the tropopause.
static bool find_surface(const codes_handle *handle, tw_model_field *field) {
    long type = code(handle, "typeOfFirstFixedSurface");
    if (type == 1) {
        field->surface = TW_SURFACE_GROUND;
        return true;
    }
    long second = code(handle, "typeOfSecondFixedSurface");
    long value = code(handle, "scaledValueOfFirstFixedSurface");
    double exponent = number(handle, "scaleFactorOfFirstFixedSurface");
    field->level = (double)value / (fabs(exponent) < 20 ? pow(10, exponent) : 1);
    field->level /= type == 100 ? 100 : 1;
    field->surface = type == 100   ? TW_SURFACE_PRESSURE
                     : type == 102 ? TW_SURFACE_AMSL
                     : type == 103 ? TW_SURFACE_ABOVE_GROUND
                                   : TW_SURFACE_MODEL;
    return (type == 105 || field->surface != TW_SURFACE_MODEL) && value >= 0 &&
           (second == 255 || second < 0);
}

// Code tables 4.0 and 4.7: a value at one moment, from one run or as the mean of an ensemble.
static bool is_instant(const codes_handle *handle) {
    long product = code(handle, "productDefinitionTemplateNumber");
    return product == 0 || product == 1 ||
           (product == 2 && labs(code(handle, "derivedForecast")) <= 1);
}

static double find_time_s(const codes_handle *handle) {
    // Code table 4.4, but for months and longer.
    static const double UNIT_S[] = {60, 3600, 86400, [10] = 10800, 21600, 43200, 1};
    struct tm start = {.tm_year = (int)code(handle, "year") - 1900,
                       .tm_mon = (int)code(handle, "month") - 1,
                       .tm_mday = (int)code(handle, "day"),
                       .tm_hour = (int)code(handle, "hour"),
                       .tm_min = (int)code(handle, "minute"),
                       .tm_sec = (int)code(handle, "second")};
    struct tm given = start;
    double start_s = (double)timegm(&start);
    size_t unit = (size_t)code(handle, "indicatorOfUnitOfTimeRange");
    bool real = given.tm_mon == start.tm_mon && given.tm_mday == start.tm_mday;
    return real && unit < sizeof UNIT_S / sizeof *UNIT_S && UNIT_S[unit] > 0
               ? start_s + UNIT_S[unit] * number(handle, "forecastTime")
               : NAN;
}

static tw_geo first_node(const codes_handle *handle) {
    return (tw_geo){number(handle, "latitudeOfFirstGridPointInDegrees"),
                    number(handle, "longitudeOfFirstGridPointInDegrees")};
}

// The steps come from the two ends, since those in the file are rounded.
static void place_lat_lon(const codes_handle *handle, long scan, tw_forecast_grid *grid) {
    tw_geo first = first_node(handle);
    tw_geo last = {number(handle, "latitudeOfLastGridPointInDegrees"),
                   number(handle, "longitudeOfLastGridPointInDegrees")};
    double west = scan & SCAN_WESTWARD ? last.lon : first.lon;
    double width = (scan & SCAN_WESTWARD ? first.lon : last.lon) - west;
    grid->origin = (tw_xy){west, first.lat};
    grid->step = (tw_xy){(width > 0 ? width : width + 360) / (grid->cols - 1),
                         (last.lat - first.lat) / (grid->rows - 1)};
}

static void place_conic(const codes_handle *handle, long scan, bool polar, tw_forecast_grid *grid) {
    double radius_m = number(handle, "radius"), eccentricity = 0;
    if (code(handle, "earthIsOblate") == 1) {
        radius_m = number(handle, "earthMajorAxisInMetres");
        eccentricity = sqrt(1 - pow(number(handle, "earthMinorAxisInMetres") / radius_m, 2));
    }
    double true_lat[2] = {number(handle, polar ? "LaDInDegrees" : "Latin1InDegrees"),
                          number(handle, "Latin2InDegrees")};
    if (polar) {
        true_lat[0] = copysign(true_lat[0], code(handle, "projectionCentreFlag") & 128 ? -1 : 1);
    }
    tw_forecast_grid_set_cone(
        grid, radius_m, eccentricity, true_lat,
        number(handle, polar ? "orientationOfTheGridInDegrees" : "LoVInDegrees"), polar);
    grid->step = (tw_xy){number(handle, "DxInMetres"),
                         number(handle, "DyInMetres") * (scan & SCAN_NORTHWARD ? 1 : -1)};
    grid->origin = tw_forecast_grid_project(grid, first_node(handle));
    grid->origin.x -= scan & SCAN_WESTWARD ? grid->step.x * (grid->cols - 1) : 0;
}

static bool find_grid(const codes_handle *handle, tw_forecast_grid *grid, tw_error *error) {
    long type = code(handle, "gridDefinitionTemplateNumber"), scan = code(handle, "scanningMode");
    bool conic = type == GRID_POLAR || type == GRID_LAMBERT;
    long cols = code(handle, conic ? "Nx" : "Ni"), rows = code(handle, conic ? "Ny" : "Nj");
    if (!(conic || type == GRID_LAT_LON || type == GRID_ROTATED) || cols < 0 || rows < 0 ||
        scan & SCAN_STAGGERED || fabs(number(handle, "angleOfRotationInDegrees")) > 0) {
        return tw_invalid(error, NULL,
                          "its grid (template 3.%ld) is not a regular latitude-longitude, rotated, "
                          "Lambert or polar stereographic one; regrid the file",
                          type);
    }
    if (!tw_forecast_check_size((double)cols, (double)rows, error)) {
        return false;
    }
    *grid = (tw_forecast_grid){.cols = (uint32_t)cols, .rows = (uint32_t)rows};
    if (conic) {
        place_conic(handle, scan, type == GRID_POLAR, grid);
    } else {
        place_lat_lon(handle, scan, grid);
    }
    if (type == GRID_ROTATED) {
        grid->projection = TW_GRID_ROTATED;
        grid->pole = (tw_geo){number(handle, "latitudeOfSouthernPoleInDegrees"),
                              number(handle, "longitudeOfSouthernPoleInDegrees")};
    }
    return (code(handle, "numberOfDataPoints") == cols * rows &&
            code(handle, "numberOfValues") <= cols * rows) ||
           tw_invalid(error, NULL, "it is damaged: its values do not fit its grid");
}

static codes_handle *open_field(const tw_grib_field *raw, tw_arena *scratch, tw_error *error) {
    size_t size;
    const uint8_t *message = tw_grib_message(raw, scratch, &size);
    codes_handle *handle =
        message ? eccodes.codes_handle_new_from_message(NULL, message, size) : NULL;
    if (!handle) {
        tw_error_set(error, message ? TW_ERROR_INVALID : TW_ERROR_NO_MEMORY, "invalid_argument",
                     NULL, "it is damaged");
    }
    return handle;
}

static bool unpack(codes_handle *handle, const tw_forecast_grid *grid, tw_arena *scratch,
                   double *values, tw_error *error) {
    size_t nodes = (size_t)grid->cols * grid->rows, count = nodes;
    double *stored = TW_NEW(scratch, double, nodes);
    if (!stored) {
        return tw_no_memory(error);
    }
    int status = eccodes.codes_set_double(handle, "missingValue", GAP);
    status = status ? status : eccodes.codes_get_double_array(handle, "values", stored, &count);
    if (status || count != nodes) {
        return tw_invalid(error, NULL, "it is damaged: %s",
                          status ? eccodes.codes_get_error_message(status) : "values are lacking");
    }
    long scan = code(handle, "scanningMode");
    tw_node_order order = {scan & SCAN_COLUMNS, scan & SCAN_WESTWARD, scan & SCAN_ALTERNATING};
    for (size_t i = 0; i < nodes; i++) {
        values[tw_node_index(grid, order, i)] = stored[i] == GAP ? NAN : stored[i];
    }
    return true;
}

static bool read_values(const tw_forecast_source *source, const tw_model_field *field,
                        double *values, tw_error *error) {
    const tw_grib_field *raw = field->handle;
    tw_arena scratch = {0};
    codes_handle *handle = open_field(raw, &scratch, error);
    bool read = handle && unpack(handle, &source->grid, &scratch, values, error);
    eccodes.codes_handle_delete(handle);
    tw_arena_free(&scratch);
    return read || tw_fail_at(error, "GRIB message %zu", raw->message);
}

static bool list_field(const codes_handle *handle, tw_model_field field, tw_forecast_source *source,
                       tw_error *error) {
    if (!is_instant(handle) || !find_surface(handle, &field)) {
        if (field.quantity != TW_QUANTITY_HEIGHT) {
            source->passed_over = "some of it is for a layer, a period of time, or a surface other "
                                  "than a pressure, a height or a hybrid level";
        }
        return true;
    }
    field.time_s = find_time_s(handle);
    field.grid_relative = code(handle, "resolutionAndComponentFlags") & 8;
    tw_forecast_grid grid;
    return find_grid(handle, &grid, error) && tw_forecast_add_field(source, grid, field, error);
}

bool tw_grib_list(const tw_file *file, tw_forecast_source *source, tw_error *error) {
    tw_grib_fields all = {0};
    source->read = read_values;
    if (!tw_grib_split(file, source->arena, &all, error)) {
        return false;
    }
    for (size_t i = 0; i < all.count; i++) {
        tw_model_field field;
        if (!find_quantity(&all.items[i], &field)) {
            continue;
        }
        tw_arena scratch = {0};
        codes_handle *handle = open_field(&all.items[i], &scratch, error);
        bool listed = handle && list_field(handle, field, source, error);
        eccodes.codes_handle_delete(handle);
        tw_arena_free(&scratch);
        if (!listed) {
            return tw_fail_at(error, "GRIB message %zu", all.items[i].message);
        }
    }
    return true;
}
