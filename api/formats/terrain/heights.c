#include "api/formats/terrain/heights.h"

#include <stdlib.h>
#include <string.h>

#include "api/formats/text.h"
#include "service/engine/geoid.h"

#define US_FOOT_M (1200.0 / 3937)

static const double LEAST_HIGH_NODATA = 32767;
// Over this distance the geoid is straight to within a centimetre.
static const double GEOID_STEP_M = 250;

double tw_named_unit_m(const char *name) {
    static const struct {
        const char *name;
        double metres;
    } UNITS[] = {{"m", 1},
                 {"metre", 1},
                 {"meter", 1},
                 {"metres", 1},
                 {"meters", 1},
                 {"dm", 0.1},
                 {"cm", 0.01},
                 {"mm", 0.001},
                 {"ft", TW_FOOT_M},
                 {"foot", TW_FOOT_M},
                 {"feet", TW_FOOT_M},
                 {"international foot", TW_FOOT_M},
                 {"international feet", TW_FOOT_M},
                 {"decimetre", 0.1},
                 {"decimeter", 0.1},
                 {"centimetre", 0.01},
                 {"centimeter", 0.01},
                 {"US survey feet", US_FOOT_M},
                 {"us_ft", US_FOOT_M},
                 {"US survey foot", US_FOOT_M},
                 {"foot_us", US_FOOT_M},
                 {"us-ft", US_FOOT_M},
                 {"ftUS", US_FOOT_M}};
    for (size_t i = 0; i < sizeof UNITS / sizeof *UNITS; i++) {
        if (tw_text_is(name, UNITS[i].name)) {
            return UNITS[i].metres;
        }
    }
    return 0;
}

static bool choose_unit(const tw_raster *raster, const tw_crs *crs, Talweg__V1__HeightUnit option,
                        double *unit_m, tw_warnings *warnings, tw_error *error) {
    static const double OPTIONS_M[] = {[TALWEG__V1__HEIGHT_UNIT__HEIGHT_UNIT_M] = 1,
                                       [TALWEG__V1__HEIGHT_UNIT__HEIGHT_UNIT_FT] = TW_FOOT_M,
                                       [TALWEG__V1__HEIGHT_UNIT__HEIGHT_UNIT_US_FT] = US_FOOT_M};
    if ((size_t)option >= sizeof OPTIONS_M / sizeof *OPTIONS_M) {
        return tw_invalid(error, "unit", "must be m, ft or us_ft");
    }
    if (crs->height_unit_m < 0) {
        return tw_invalid(error, "crs", "the raster holds depths, not heights");
    }
    double named_m = raster->unit ? tw_named_unit_m(raster->unit) : 0;
    double stated_m = crs->height_unit_m > 0 ? crs->height_unit_m : named_m;
    *unit_m = option ? OPTIONS_M[option] : stated_m;
    if (option) {
        if (stated_m > 0 && fabs(stated_m - *unit_m) > TW_SAME_UNIT_M) {
            tw_warn(warnings, "unit overrides the file's own unit of %g m", stated_m);
        }
        return true;
    }
    if (raster->other_unit ||
        (raster->unit && stated_m > 0 && fabs(named_m - stated_m) > TW_SAME_UNIT_M)) {
        return tw_invalid(error, "unit", "the file gives two units for its heights: choose one");
    }
    if (stated_m > 0) {
        return true;
    }
    if (raster->unit || (crs->unit_m > 0 && crs->unit_m != 1)) {
        return tw_invalid(error, "unit",
                          "the file gives no known unit for its heights%s: give unit as m, ft or "
                          "us_ft",
                          raster->unit ? "" : ", and its grid is not in metres");
    }
    tw_warn(warnings, "the file gives no unit, so heights are read as metres; unit changes that");
    *unit_m = 1;
    return true;
}

static bool choose_datum(const tw_raster *raster, const tw_crs *crs, Talweg__V1__AltRef option,
                         bool *ellipsoid, tw_warnings *warnings, tw_error *error) {
    bool stated = raster->amsl || crs->height_datum || crs->ellipsoid_heights;
    if (option) {
        *ellipsoid = option == TALWEG__V1__ALT_REF__ALT_REF_ELLIPSOID;
        if (stated && *ellipsoid != crs->ellipsoid_heights) {
            tw_warn(warnings, "alt_ref overrides the file's own vertical datum");
        }
        return *ellipsoid || option == TALWEG__V1__ALT_REF__ALT_REF_AMSL ||
               tw_invalid(error, "alt_ref", "terrain heights must be amsl or ellipsoid");
    }
    *ellipsoid = crs->ellipsoid_heights;
    if (!stated) {
        tw_warn(warnings, "the file gives no vertical datum, so heights are read as above sea "
                          "level; alt_ref changes that");
    } else if (!*ellipsoid && crs->height_datum && strcmp(crs->height_datum, "EPSG:5773") != 0) {
        tw_warn(warnings, "heights in %s are taken as EGM96, from which they may differ by metres",
                crs->height_datum);
    }
    return true;
}

bool tw_height_rule_choose(const tw_raster *raster, const tw_crs *crs,
                           const Talweg__V1__TerrainOptions *options, tw_height_rule *rule,
                           tw_warnings *warnings, tw_error *error) {
    return choose_unit(raster, crs, options->unit, &rule->unit_m, warnings, error) &&
           choose_datum(raster, crs, options->alt_ref, &rule->ellipsoid, warnings, error);
}

// Most rasters need no change. Runs of a fixed length let the compiler use vector instructions.
static bool all_on_land(const float *values, size_t count) {
    enum {
        RUN = 64
    };
    const float lowest = (float)TW_LOWEST_LAND_M, highest = (float)TW_HIGHEST_LAND_M;
    int outside = 0;
    for (; count >= RUN; count -= RUN, values += RUN) {
        for (size_t i = 0; i < RUN; i++) {
            outside |= (values[i] < lowest) | (values[i] > highest);
        }
    }
    for (size_t i = 0; i < count; i++) {
        outside |= values[i] < lowest || values[i] > highest;
    }
    return !outside;
}

bool tw_values_to_heights(const tw_raster *raster, tw_height_rule rule, bool zero_is_void,
                          float *values, size_t *unreal, tw_error *error) {
    const size_t count = (size_t)raster->cols * raster->rows;
    const float nodata = raster->nodata, zero = zero_is_void ? 0 : NAN;
    const double scale = raster->scale, offset = raster->offset;
    const bool in_metres = scale == 1 && offset == 0 && rule.unit_m == 1;
    if (in_metres && !zero_is_void && isnan(nodata) && all_on_land(values, count)) {
        return true;
    }
    for (size_t i = 0; i < count; i++) {
        double value = values[i] * scale + offset, height_m = value * rule.unit_m;
        if (values[i] == nodata || values[i] == zero || isnan(values[i])) {
            values[i] = NAN;
        } else if (height_m >= TW_LOWEST_LAND_M && height_m <= TW_HIGHEST_LAND_M) {
            values[i] = (float)height_m;
        } else if (height_m > TW_HIGHEST_LAND_M && value < LEAST_HIGH_NODATA) {
            return tw_invalid(error, "unit",
                              "a height of %g m is above any mountain: give the right unit, or "
                              "mark that value as nodata in the file",
                              height_m);
        } else {
            values[i] = NAN;
            ++*unreal;
        }
    }
    return true;
}

// The geoid's height at each column of a row, asked for at every `stride`-th.
static bool geoid_row(const tw_raster *raster, const tw_crs *crs, uint32_t row, uint32_t stride,
                      double *geoid_m, tw_error *error) {
    for (uint32_t from = 0, to = 0; from < raster->cols - 1; from = to, to += stride) {
        to = to < raster->cols ? to : raster->cols - 1;
        tw_geo place = tw_raster_place(raster, crs, (tw_xy){to, row});
        place.lat = tw_clamp(place.lat, -90, 90);
        if (!tw_geoid_height_m(place, &geoid_m[to], error)) {
            return false;
        }
        for (uint32_t col = from + 1; col < to; col++) {
            geoid_m[col] = tw_mix(geoid_m[from], geoid_m[to], (double)(col - from) / (to - from));
        }
    }
    return true;
}

bool tw_subtract_geoid(const tw_raster *raster, const tw_crs *crs, double cell_m, float *values,
                       tw_error *error) {
    double *geoid_m = calloc(raster->cols, sizeof *geoid_m);
    uint32_t stride = (uint32_t)(GEOID_STEP_M / cell_m) + 1;
    bool done = geoid_m || tw_no_memory(error);
    for (uint32_t row = 0; done && row < raster->rows; row++) {
        done = geoid_row(raster, crs, row, stride, geoid_m, error);
        for (size_t col = 0; col < raster->cols; col++) {
            values[(size_t)row * raster->cols + col] -= (float)geoid_m[col];
        }
    }
    free(geoid_m);
    return done;
}
