// A border of fill differs from a sea in its rim. Land slopes down to a sea, but at the rim of fill
// the heights jump from 0 to wherever the ground is, and then go on gently.
#include "api/formats/terrain/border.h"

#include <stdlib.h>

enum {
    MOST_ROWS = 256
};
// A step is a jump if it is this many times the step after it.
static const float JUMP_RATIO = 4;
// Trees and low cliffs line many a coast, so low jumps count only if nearly all the rim has them.
static const float HIGH_JUMP = 30, LOW_JUMP = 2;
static const double HIGH_JUMP_SHARE = 0.25, LOW_JUMP_SHARE = 0.9;
// A warp's data reaches each side of the raster, to within this share of it.
static const double SIDE_SHARE = 0.02;
static const double PLAIN_SHARE = 0.4;

typedef struct {
    size_t rim_count, high_jumps, low_jumps;
    tw_range rim;        // the values on it
    tw_range cols, rows; // where there is data
    size_t zeros, samples;
    // The last row looked at: whether it had only zeros, and else the middle of its data.
    bool was_empty;
    float middle[2];
} border_survey;

static bool is_data(float value) {
    return value != 0 && !isnan(value);
}

static tw_range widened(tw_range range, double value) {
    return (tw_range){tw_min(range.low, value), tw_max(range.high, value)};
}

static void note_rim(border_survey *survey, float value, float next) {
    bool jumps = !is_data(next) || fabsf(value) > JUMP_RATIO * fabsf(next - value);
    survey->rim_count++;
    survey->high_jumps += jumps && fabsf(value) >= HIGH_JUMP;
    survey->low_jumps += jumps && fabsf(value) >= LOW_JUMP;
    survey->rim = widened(survey->rim, value);
}

static void survey_row(border_survey *survey, const float *values, size_t cols, uint32_t row) {
    size_t first = 0, end = cols, zeros_before = 0, zeros_after = 0;
    for (; first < cols && !is_data(values[first]); first++) {
        zeros_before += values[first] == 0;
    }
    for (; end > first && !is_data(values[end - 1]); end--) {
        zeros_after += values[end - 1] == 0;
    }
    bool had_data = survey->samples > 0 && is_data(survey->middle[0]);
    survey->zeros += zeros_before + zeros_after;
    survey->samples += cols;
    if (first == cols) {
        if (had_data && zeros_before > 0) {
            note_rim(survey, survey->middle[0], survey->middle[1]);
        }
        survey->middle[0] = 0;
        survey->was_empty = zeros_before > 0;
        return;
    }
    size_t last = end - 1, middle = (first + last) / 2, step = first < last;
    if (first > 0 && values[first - 1] == 0) {
        note_rim(survey, values[first], values[first + step]);
    }
    if (end < cols && values[end] == 0) {
        note_rim(survey, values[last], values[last - step]);
    }
    survey->middle[0] = values[middle];
    survey->middle[1] = values[middle + step];
    if (survey->was_empty && is_data(values[middle])) {
        note_rim(survey, survey->middle[0], survey->middle[1]);
    }
    survey->was_empty = false;
    survey->cols = widened(widened(survey->cols, (double)first), (double)last);
    survey->rows = widened(survey->rows, row);
}

// Surveys `count` rows, spread evenly from the first to the last.
static bool survey_rows(const tw_raster *raster, const float *values, uint32_t count,
                        border_survey *survey, tw_error *error) {
    const tw_range nothing = {INFINITY, -INFINITY};
    *survey = (border_survey){.rim = nothing, .cols = nothing, .rows = nothing};
    float *buffer = values ? NULL : malloc(raster->cols * sizeof *buffer);
    bool read = values || buffer || tw_no_memory(error);
    for (uint32_t i = 0; read && i < count; i++) {
        uint32_t row = (uint32_t)((uint64_t)i * (raster->rows - 1) / (count - 1));
        read = values ||
               raster->read(raster, (tw_raster_window){0, row, raster->cols, 1}, buffer, error);
        if (read) {
            survey_row(survey, values ? values + (size_t)row * raster->cols : buffer, raster->cols,
                       row);
        }
    }
    free(buffer);
    return read;
}

static bool reaches_both_sides(tw_range data, uint32_t samples) {
    double slack = 2 + SIDE_SHARE * samples;
    return data.low <= slack && data.high >= samples - 1 - slack;
}

bool tw_border_find(const tw_raster *raster, const float *values, tw_border *border,
                    tw_error *error) {
    *border = TW_BORDER_NONE;
    // Fill always takes a corner, so most rasters are cleared by their first and last rows.
    border_survey survey;
    if (!survey_rows(raster, values, 2, &survey, error)) {
        return false;
    }
    if (survey.zeros == 0) {
        return true;
    }
    if (!survey_rows(raster, values, (uint32_t)tw_min(raster->rows, MOST_ROWS), &survey, error)) {
        return false;
    }
    double rim_count = (double)survey.rim_count;
    if (rim_count == 0 || ((double)survey.high_jumps < HIGH_JUMP_SHARE * rim_count &&
                           (double)survey.low_jumps < LOW_JUMP_SHARE * rim_count)) {
        return true;
    }
    bool is_block = survey.rim.low == survey.rim.high &&
                    (double)survey.zeros >= PLAIN_SHARE * (double)survey.samples &&
                    !(reaches_both_sides(survey.cols, raster->cols) &&
                      reaches_both_sides(survey.rows, raster->rows));
    *border = is_block ? TW_BORDER_DOUBTFUL : TW_BORDER_FILL;
    return true;
}
