// The geofence of a QGroundControl .plan. Its positions are [latitude, longitude].
#include "api/formats/zones/readers.h"

enum {
    PLAN_VERSION = 1
};

static bool read_inclusion(tw_import *import, const json_t *fence) {
    const json_t *inclusion = tw_member(fence, "inclusion");
    import->traits.keep_in = json_is_true(inclusion);
    return json_is_boolean(inclusion) ||
           tw_invalid(import->error, "inclusion", "must be true or false");
}

static bool read_outline(tw_import *import, const json_t *fence) {
    const json_t *points = tw_member(fence, "polygon");
    tw_point_list outline = {0};
    for (size_t i = 0; i < json_array_size(points); i++) {
        tw_geo place;
        if (!tw_lat_lon_of(json_array_get(points, i), &place, import->error) ||
            !tw_import_point(import, &outline, place)) {
            return tw_fail_within(import->error, "polygon[%zu]", i);
        }
    }
    return tw_import_polygon(import, &(tw_paths){&outline, 1, 1}) ||
           tw_fail_within(import->error, "polygon");
}

static bool read_polygon(tw_import *import, const json_t *fence) {
    return read_inclusion(import, fence) && read_outline(import, fence);
}

static bool read_circle(tw_import *import, const json_t *fence) {
    const json_t *circle = tw_member(fence, "circle");
    tw_geo centre;
    return read_inclusion(import, fence) &&
           ((tw_lat_lon_of(tw_member(circle, "center"), &centre, import->error) &&
             tw_import_circle(import, centre, tw_number_of(tw_member(circle, "radius")))) ||
            tw_fail_within(import->error, "circle"));
}

// The first version of the format had one polygon, to stay inside.
static bool read_old_fence(tw_import *import, const json_t *fence) {
    tw_import_begin(import, "polygon");
    import->traits.keep_in = true;
    return json_array_size(tw_member(fence, "polygon")) == 0 || read_outline(import, fence);
}

bool tw_is_qgc_plan(const json_t *root) {
    return tw_text_is(tw_member_text(root, "fileType"), "Plan");
}

bool tw_qgc_fence_read(tw_import *import, const json_t *root) {
    double version = tw_number_of(tw_member(root, "version"));
    if (version != PLAN_VERSION) {
        return tw_invalid(import->error, "version", "only version %d of .plan is known, not %g",
                          PLAN_VERSION, version);
    }
    import->strict = true;
    const json_t *fence = tw_member(root, "geoFence");
    if (!read_old_fence(import, fence) ||
        !tw_each_record(import, fence, "polygons", read_polygon) ||
        !tw_each_record(import, fence, "circles", read_circle)) {
        return tw_fail_within(import->error, "geoFence");
    }
    tw_import_warn_of_fences(import);
    return true;
}

void tw_import_warn_of_fences(tw_import *import) {
    size_t inclusions = 0;
    for (size_t i = 0; i < import->zones.count; i++) {
        inclusions += import->zones.items[i]->keep_in;
    }
    if (inclusions > 1) {
        tw_warn(import->warnings, "a flight must stay inside all %zu inclusion fences at once",
                inclusions);
    }
}
