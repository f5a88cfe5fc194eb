// From a file's fields to a column of winds at each node and time.
#include <stdlib.h>
#include <string.h>

#include "api/formats/forecasts/readers.h"

// The fields of one surface at one time. `height` may be null.
typedef struct {
    const tw_model_field *u, *v, *height;
} wind_surface;

typedef struct {
    tw_forecast_source *source;
    struct {
        wind_surface *items; // in order of time
        size_t count, capacity;
    } surfaces;
    const tw_model_field *ground;
    const char *unpaired; // a component that came without the other
    size_t nodes;
    double *u, *v, *height, *ground_m; // a value for each node
    tw_xy *x_axes;                     // likewise, once a grid-relative wind needs them
    tw_forecast *forecast;
    tw_error *error;
} assembly;

static int compare_numbers(double a, double b) {
    return (a > b) - (a < b);
}

static int compare_surfaces(const tw_model_field *a, const tw_model_field *b) {
    int order = compare_numbers(a->time_s, b->time_s);
    order = order ? order : compare_numbers(a->surface, b->surface);
    return order ? order : compare_numbers(a->level, b->level);
}

static int compare_fields(const void *a, const void *b) {
    return compare_surfaces(a, b);
}

static bool read_field(const assembly *work, const tw_model_field *field, double *values) {
    if (!work->source->read(work->source, field, values, work->error)) {
        return false;
    }
    bool height = field->quantity == TW_QUANTITY_HEIGHT;
    for (size_t i = 0; i < work->nodes; i++) {
        values[i] *= field->scale;
        if (fabs(values[i]) > (height ? TW_MAX_FORECAST_HEIGHT_M / 2 : TW_MAX_FORECAST_WIND_MPS)) {
            return tw_invalid(work->error, NULL,
                              "the file is damaged, or marks gaps without saying so: it has a %s "
                              "of %g %s",
                              height ? "height" : "wind", values[i], height ? "m" : "m/s");
        }
    }
    return true;
}

// Some models publish a field twice, which is harmless. Two different winds leave no right answer.
static bool take_field(const assembly *work, const tw_model_field **slot,
                       const tw_model_field *field) {
    if (!*slot || field->quantity == TW_QUANTITY_HEIGHT) {
        *slot = *slot ? *slot : field;
        return true;
    }
    return read_field(work, *slot, work->u) && read_field(work, field, work->v) &&
           (memcmp(work->u, work->v, work->nodes * sizeof(double)) == 0 ||
            tw_invalid(work->error, NULL,
                       "the file has different winds for one level and time, as ensemble members "
                       "or overlapping runs do; keep one"));
}

static bool keep_surface(assembly *work, wind_surface found) {
    if (found.height && found.height->surface == TW_SURFACE_GROUND) {
        work->ground = work->ground ? work->ground : found.height;
    }
    if (!found.u != !found.v) {
        work->unpaired = found.u ? "u (eastward) comes without v (northward)"
                                 : "v (northward) comes without u (eastward)";
    }
    if (!found.u || !found.v) {
        return true;
    }
    if (found.u->surface == TW_SURFACE_MODEL && !found.height) {
        work->source->passed_over = "wind on model levels comes without their heights";
        return true;
    }
    return TW_PUSH(work->source->arena, &work->surfaces, found) || tw_no_memory(work->error);
}

static bool pair_fields(assembly *work) {
    tw_model_field *fields = work->source->fields.items;
    size_t count = work->source->fields.count;
    qsort(fields, count, sizeof *fields, compare_fields);
    for (size_t first = 0, i = 0; first < count; first = i) {
        const tw_model_field *slots[3] = {0};
        for (; i < count && compare_surfaces(&fields[first], &fields[i]) == 0; i++) {
            if (!take_field(work, &slots[fields[i].quantity], &fields[i])) {
                return false;
            }
        }
        if (!keep_surface(work, (wind_surface){slots[TW_QUANTITY_U], slots[TW_QUANTITY_V],
                                               slots[TW_QUANTITY_HEIGHT]})) {
            return false;
        }
    }
    return true;
}

static bool report_unused(const assembly *work) {
    tw_forecast_source *source = work->source;
    const char *cause = work->unpaired ? work->unpaired : source->passed_over;
    if (work->surfaces.count == 0) {
        return tw_invalid(work->error, NULL, "the file has no usable wind: %s",
                          cause ? cause : "it holds no u and v components");
    }
    if (work->unpaired) {
        tw_warn(&source->warnings, "some wind is left out: %s", work->unpaired);
    }
    if (source->passed_over) {
        tw_warn(&source->warnings, "some wind is left out: %s", source->passed_over);
    }
    return true;
}

static bool is_above_ground(const wind_surface *surface) {
    return surface->u->surface <= TW_SURFACE_ABOVE_GROUND;
}

// Whether the forecast's heights are above the ground. Those can join heights AMSL in one column
// only by way of the model's own ground.
static bool choose_datum(assembly *work) {
    size_t aloft = 0;
    for (size_t i = 0; i < work->surfaces.count; i++) {
        aloft += !is_above_ground(&work->surfaces.items[i]);
    }
    if (aloft == 0 || aloft == work->surfaces.count || work->ground) {
        return aloft == 0;
    }
    tw_warn(&work->source->warnings, "the winds at heights above ground are left out, since the "
                                     "file lacks the model's orography to place them by");
    size_t kept = 0;
    for (size_t i = 0; i < work->surfaces.count; i++) {
        if (!is_above_ground(&work->surfaces.items[i])) {
            work->surfaces.items[kept++] = work->surfaces.items[i];
        }
    }
    work->surfaces.count = kept;
    return false;
}

static bool begins_time(const assembly *work, size_t index) {
    const wind_surface *surfaces = work->surfaces.items;
    return index == 0 || surfaces[index].u->time_s != surfaces[index - 1].u->time_s;
}

static bool allocate(assembly *work) {
    tw_forecast header = {.grid = work->source->grid, .above_ground = choose_datum(work)};
    header.bounds = tw_forecast_grid_bounds(&header.grid);
    header.has_ground = header.above_ground && work->ground;
    uint32_t levels = 0;
    for (size_t i = 0; i < work->surfaces.count; i++) {
        header.time_count += begins_time(work, i);
        levels = begins_time(work, i) ? 1 : levels + 1;
        header.level_count = levels > header.level_count ? levels : header.level_count;
    }
    if (header.time_count > TW_MAX_FORECAST_TIMES || header.level_count > TW_MAX_FORECAST_LEVELS ||
        work->nodes * header.time_count * header.level_count > TW_MAX_FORECAST_WINDS) {
        return tw_too_large(work->error,
                            "the forecast has %zu nodes, %u levels and %u times; the limits are %d "
                            "levels, %d times and %d winds in all, so cut it to the region and "
                            "heights that you fly in",
                            work->nodes, header.level_count, header.time_count,
                            TW_MAX_FORECAST_LEVELS, TW_MAX_FORECAST_TIMES, TW_MAX_FORECAST_WINDS);
    }
    work->forecast = tw_arena_reserve(work->source->arena, tw_forecast_bytes(&header), 1);
    if (!work->forecast) {
        return tw_no_memory(work->error);
    }
    *work->forecast = header;
    tw_wind_level *end = tw_forecast_column(work->forecast, header.time_count, 0);
    for (tw_wind_level *level = tw_forecast_column(work->forecast, 0, 0); level < end; level++) {
        *level = (tw_wind_level){.height_m = INFINITY};
    }
    return true;
}

// The two lowest layers of the International Standard Atmosphere.
static double standard_height_m(double pressure_hpa) {
    return pressure_hpa >= 226.32 ? 44330.77 * (1 - pow(pressure_hpa / 1013.25, 0.190263))
                                  : 11000 + 6341.62 * log(226.32 / tw_max(pressure_hpa, 1e-3));
}

static bool find_heights(assembly *work, const wind_surface *surface) {
    tw_surface kind = surface->u->surface;
    if (surface->height && kind >= TW_SURFACE_PRESSURE) {
        return read_field(work, surface->height, work->height);
    }
    double height_m = surface->u->level;
    if (kind == TW_SURFACE_PRESSURE) {
        height_m = standard_height_m(surface->u->level);
        tw_warn(&work->source->warnings,
                "pressure levels that come without their heights are placed by the standard "
                "atmosphere, which can be 300 m out");
    }
    bool on_ground = is_above_ground(surface) && !work->forecast->above_ground;
    for (size_t i = 0; i < work->nodes; i++) {
        work->height[i] = height_m + (on_ground ? work->ground_m[i] : 0);
    }
    return true;
}

static bool find_x_axes(assembly *work) {
    const tw_forecast_grid *grid = &work->source->grid;
    work->x_axes = TW_NEW(work->source->arena, tw_xy, work->nodes);
    tw_xy *axis = work->x_axes;
    for (uint32_t row = 0; axis && row < grid->rows; row++) {
        for (uint32_t col = 0; col < grid->cols; col++) {
            *axis++ = tw_forecast_grid_x_axis(grid, (tw_xy){col, row});
        }
    }
    return axis || tw_no_memory(work->error);
}

// Keeps the column in order of height. Of two levels at one height, the first stays.
static void insert_level(tw_wind_level *levels, size_t count, tw_wind_level level) {
    size_t at = 0;
    while (levels[at].height_m < level.height_m) {
        at++;
    }
    if (levels[at].height_m != level.height_m) {
        memmove(levels + at + 1, levels + at, (count - at - 1) * sizeof level);
        levels[at] = level;
    }
}

static bool add_surface(assembly *work, const wind_surface *surface, size_t time, size_t *added) {
    bool turned = surface->u->grid_relative && work->source->grid.projection != TW_GRID_LAT_LON;
    if (!read_field(work, surface->u, work->u) || !read_field(work, surface->v, work->v) ||
        !find_heights(work, surface) || (turned && !work->x_axes && !find_x_axes(work))) {
        return false;
    }
    for (size_t i = 0; i < work->nodes; i++) {
        tw_xy wind_mps = {work->u[i], work->v[i]};
        wind_mps = turned ? tw_xy_turned(wind_mps, work->x_axes[i]) : wind_mps;
        if (isfinite(wind_mps.x + wind_mps.y + work->height[i])) {
            insert_level(
                tw_forecast_column(work->forecast, time, i), work->forecast->level_count,
                (tw_wind_level){(float)work->height[i], (float)wind_mps.x, (float)wind_mps.y});
            ++*added;
        }
    }
    return true;
}

static bool fill(assembly *work) {
    tw_forecast *forecast = work->forecast;
    if (work->ground && !read_field(work, work->ground, work->ground_m)) {
        return false;
    }
    for (size_t i = 0; forecast->has_ground && i < work->nodes; i++) {
        tw_forecast_ground(forecast)[i] = (float)work->ground_m[i];
    }
    size_t times = 0, added = 0;
    for (size_t i = 0; i < work->surfaces.count; i++) {
        times += begins_time(work, i);
        forecast->times_s[times - 1] = work->surfaces.items[i].u->time_s;
        if (!add_surface(work, &work->surfaces.items[i], times - 1, &added)) {
            return false;
        }
    }
    if (forecast->above_ground && forecast->level_count == 1) {
        tw_warn(&work->source->warnings,
                "the only wind is that at %g m above ground, which is used at every height; the "
                "wind higher up is usually stronger",
                work->surfaces.items[0].u->level);
    }
    return added > 0 ||
           tw_invalid(work->error, NULL, "the file has no usable wind: every value is missing");
}

bool tw_forecast_assemble(tw_forecast_source *source, tw_forecast **forecast, tw_error *error) {
    assembly work = {
        .source = source, .nodes = (size_t)source->grid.cols * source->grid.rows, .error = error};
    if (source->fields.count == 0) {
        return report_unused(&work);
    }
    double **planes[] = {&work.u, &work.v, &work.height, &work.ground_m};
    for (size_t i = 0; i < sizeof planes / sizeof *planes; i++) {
        *planes[i] = tw_arena_reserve(source->arena, work.nodes, sizeof(double));
        if (!*planes[i]) {
            return tw_no_memory(error);
        }
    }
    bool assembled = pair_fields(&work) && report_unused(&work) && allocate(&work) && fill(&work);
    *forecast = work.forecast;
    return assembled;
}
