#include "api/formats/forecasts/netcdf_file.h"

#include <ctype.h>
#include <netcdf.h>
#include <netcdf_mem.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#define NETCDF_FUNCTIONS(X)                                                                        \
    X(nc_initialize);                                                                              \
    X(nc_set_chunk_cache);                                                                         \
    X(nc_open_mem);                                                                                \
    X(nc_strerror);                                                                                \
    X(nc_inq_nvars);                                                                               \
    X(nc_inq_var);                                                                                 \
    X(nc_inq_dim);                                                                                 \
    X(nc_inq_att);                                                                                 \
    X(nc_get_att_text);                                                                            \
    X(nc_get_att_string);                                                                          \
    X(nc_get_att_double);                                                                          \
    X(nc_get_vara_double)

#define DECLARE(name) __typeof__ (&(name))(name)
static struct { NETCDF_FUNCTIONS(DECLARE); } netcdf;

enum {
    MAX_VARIABLES = 10000,
    // A chunk often spans many levels and times, and must not be unzipped again for each.
    CHUNK_CACHE_BYTES = 256 << 20,
    CHUNK_CACHE_SLOTS = 10007,
};

#define GREGORIAN_START_S (-12219292800.0) // 15 October 1582

bool tw_is_netcdf(const tw_file *file) {
    return tw_file_begins_with(file, "CDF\1", 4) || tw_file_begins_with(file, "CDF\2", 4) ||
           tw_file_begins_with(file, "CDF\5", 4) || tw_file_begins_with(file, "\211HDF", 4);
}

bool tw_netcdf_load(tw_error *error) {
#define FIND(name) (netcdf.name = tw_forecast_function(TW_NETCDF_SONAME, #name, error))
    NETCDF_FUNCTIONS(FIND);
    if (error->kind != TW_ERROR_NONE) {
        return false;
    }
    netcdf.nc_initialize();
    netcdf.nc_set_chunk_cache(CHUNK_CACHE_BYTES, CHUNK_CACHE_SLOTS, 0.75F);
    return true;
}

static bool check(int status, tw_error *error) {
    if (status == NC_ENOMEM) {
        return tw_no_memory(error);
    }
    if (status == NC_ENOFILTER || status == NC_EFILTER) {
        return tw_invalid(error, NULL, "the NetCDF file is compressed by other than zlib or szip");
    }
    // A positive status is an errno value, which in memory comes of reading past the end.
    return status == NC_NOERR ||
           tw_invalid(error, NULL, "the NetCDF file is truncated%s%s",
                      status > 0 ? "" : ", is damaged or refers to other files: ",
                      status > 0 ? " or damaged" : netcdf.nc_strerror(status));
}

tw_netcdf_text tw_netcdf_attribute(const tw_netcdf_variable *variable, const char *name) {
    tw_netcdf_text found = {0};
    nc_type type;
    size_t length;
    char *string = NULL;
    if (netcdf.nc_inq_att(variable->file, variable->id, name, &type, &length) != NC_NOERR) {
        return found;
    }
    if (type == NC_CHAR && length < sizeof found.text) {
        netcdf.nc_get_att_text(variable->file, variable->id, name, found.text);
    } else if (type == NC_STRING && length == 1 &&
               netcdf.nc_get_att_string(variable->file, variable->id, name, &string) == NC_NOERR) {
        snprintf(found.text, sizeof found.text, "%s", string ? string : "");
        free(string);
    }
    return found;
}

static double number_attribute(const tw_netcdf_variable *variable, const char *name,
                               double fallback) {
    size_t length;
    double value;
    return netcdf.nc_inq_att(variable->file, variable->id, name, NULL, &length) == NC_NOERR &&
                   length == 1 &&
                   netcdf.nc_get_att_double(variable->file, variable->id, name, &value) == NC_NOERR
               ? value
               : fallback;
}

tw_netcdf_text tw_netcdf_dimension_name(const tw_netcdf_variable *variable, int index) {
    tw_netcdf_text name = {0};
    netcdf.nc_inq_dim(variable->file, variable->dimensions[index], name.text, NULL);
    return name;
}

static bool describe(tw_netcdf_variable *variable, tw_error *error) {
    int file = variable->file, id = variable->id;
    nc_type type;
    if (!check(netcdf.nc_inq_var(file, id, variable->name.text, &type, &variable->rank, NULL, NULL),
               error)) {
        return false;
    }
    variable->standard_name = tw_netcdf_attribute(variable, "standard_name");
    variable->units = tw_netcdf_attribute(variable, "units");
    if (type == NC_CHAR || type >= NC_STRING || variable->rank > TW_NETCDF_MAX_DIMENSIONS) {
        variable->rank = -1;
        return true;
    }
    int status = netcdf.nc_inq_var(file, id, NULL, NULL, NULL, variable->dimensions, NULL);
    for (int i = 0; status == NC_NOERR && i < variable->rank; i++) {
        status = netcdf.nc_inq_dim(file, variable->dimensions[i], NULL, &variable->lengths[i]);
    }
    return check(status, error);
}

bool tw_netcdf_open(const tw_file *file, tw_arena *arena, tw_netcdf_variables *variables,
                    tw_error *error) {
    int id, count;
    if (!check(netcdf.nc_open_mem("upload", NC_NOWRITE, file->size, (void *)file->data, &id),
               error) ||
        !check(netcdf.nc_inq_nvars(id, &count), error)) {
        return false;
    }
    if (count > MAX_VARIABLES) {
        return tw_too_large(error, "the file has more than %d variables", MAX_VARIABLES);
    }
    *variables = (tw_netcdf_variables){TW_NEW(arena, tw_netcdf_variable, (size_t)count), 0};
    bool ok = variables->items || tw_no_memory(error);
    for (int i = 0; ok && i < count; i++) {
        variables->items[variables->count++] = (tw_netcdf_variable){.file = id, .id = i};
        ok = describe(&variables->items[i], error);
    }
    return ok;
}

// What stands where nothing was written, unless the variable says otherwise.
static double default_fill(nc_type type) {
    return type == NC_SHORT    ? NC_FILL_SHORT
           : type == NC_USHORT ? NC_FILL_USHORT
           : type == NC_INT    ? NC_FILL_INT
           : type == NC_FLOAT  ? (double)NC_FILL_FLOAT
                               : NC_FILL_DOUBLE;
}

bool tw_netcdf_read(const tw_netcdf_variable *variable, const size_t *start, const size_t *count,
                    double *values, tw_error *error) {
    nc_type type;
    if (!check(netcdf.nc_inq_var(variable->file, variable->id, NULL, &type, NULL, NULL, NULL),
               error) ||
        !check(netcdf.nc_get_vara_double(variable->file, variable->id, start, count, values),
               error)) {
        return false;
    }
    double fill = number_attribute(variable, "_FillValue", default_fill(type));
    double missing = number_attribute(variable, "missing_value", NAN);
    missing = type == NC_FLOAT ? (float)missing : missing;
    double scale = number_attribute(variable, "scale_factor", 1);
    double offset = number_attribute(variable, "add_offset", 0);
    bool is_unsigned = strcasecmp(tw_netcdf_attribute(variable, "_Unsigned").text, "true") == 0;
    double wrap = !is_unsigned ? 0 : type == NC_BYTE ? 0x1p8 : type == NC_SHORT ? 0x1p16 : 0x1p32;
    size_t total = 1;
    for (int i = 0; i < variable->rank; i++) {
        total *= count[i];
    }
    for (double *value = values; value < values + total; value++) {
        *value = *value == fill || *value == missing
                     ? NAN
                     : (*value + (*value < 0 ? wrap : 0)) * scale + offset;
    }
    return true;
}

static double time_unit_s(const char *units) {
    static const struct {
        const char *start;
        double seconds;
    } UNITS[] = {{"nano", 1e-9}, {"micro", 1e-6}, {"milli", 1e-3}, {"s", 1},
                 {"min", 60},    {"h", 3600},     {"d", 86400}};
    for (size_t i = 0; i < sizeof UNITS / sizeof *UNITS; i++) {
        if (strncasecmp(units, UNITS[i].start, strlen(UNITS[i].start)) == 0) {
            return UNITS[i].seconds;
        }
    }
    return NAN;
}

// Reads up to three whole numbers with `separator` between them, and says how many there were.
static int read_numbers(const char **text, char separator, int numbers[3]) {
    int count = 0;
    while (count < 3 && isdigit((unsigned char)**text)) {
        char *end;
        numbers[count++] = (int)tw_min((double)strtol(*text, &end, 10), 1e4);
        *text = end + (count < 3 && *end == separator);
    }
    return count;
}

// A date, with or without a time of day and a zone. NaN if it is anything else.
static double read_epoch_s(const char *text, bool mixed_calendar) {
    int date[3] = {0}, clock[3] = {0}, zone[3] = {0};
    text += strspn(text, " ");
    if (read_numbers(&text, '-', date) != 3) {
        return NAN;
    }
    text += strspn(text, " T");
    read_numbers(&text, ':', clock);
    text += *text == '.' ? 1 + strspn(text + 1, "0123456789") : 0;
    text += strspn(text, " ZUTCGM");
    int sign = *text == '-' ? -1 : 1;
    text += *text == '-' || *text == '+';
    if (read_numbers(&text, ':', zone) == 1 && zone[0] >= 100) {
        zone[1] = zone[0] % 100;
        zone[0] /= 100;
    }
    struct tm epoch = {.tm_year = date[0] - 1900,
                       .tm_mon = date[1] - 1,
                       .tm_mday = date[2],
                       .tm_hour = clock[0] - sign * zone[0],
                       .tm_min = clock[1] - sign * zone[1],
                       .tm_sec = clock[2]};
    double epoch_s = (double)timegm(&epoch);
    // NOAA's servers count from the year 1, and in the standard calendar that date is Julian.
    if (mixed_calendar && epoch_s < GREGORIAN_START_S) {
        int year = date[0] - (date[1] < 3), days_ahead = year / 100 - year / 400 - 2;
        epoch_s += 86400.0 * days_ahead;
    }
    return text[strspn(text, " ")] ? NAN : epoch_s;
}

bool tw_netcdf_convert_times(const tw_netcdf_variable *variable, double *values, size_t count,
                             tw_error *error) {
    tw_netcdf_text calendar = tw_netcdf_attribute(variable, "calendar");
    bool mixed = !*calendar.text || strcasecmp(calendar.text, "standard") == 0 ||
                 strcasecmp(calendar.text, "gregorian") == 0;
    if (!mixed && strcasecmp(calendar.text, "proleptic_gregorian") != 0) {
        return tw_invalid(error, NULL, "the times are in the calendar \"%.40s\", not the real one",
                          calendar.text);
    }
    const char *units = variable->units.text, *since = strcasestr(units, " since ");
    double unit_s = time_unit_s(units);
    double epoch_s = since ? read_epoch_s(since + strlen(" since "), mixed) : NAN;
    for (size_t i = 0; i < count; i++) {
        values[i] = epoch_s + unit_s * values[i];
    }
    return isfinite(epoch_s + unit_s) ||
           tw_invalid(error, NULL,
                      "the times are in \"%.80s\", which is not like \"hours since 1900-01-01\"",
                      units);
}
