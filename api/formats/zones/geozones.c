// UAS geographical zones as EUROCAE defines them: ED-269, and ED-318, its successor in GeoJSON.
#include "api/formats/zones/limits.h"
#include "api/formats/zones/readers.h"
#include "proto/message.h"
#include "service/engine/schedule.h"

// Authorities write this for "no ceiling".
static const double UNLIMITED = 99999;

// What each standard calls the parts of a vertical extent.
typedef struct {
    const char *unit, *lower, *lower_reference, *upper, *upper_reference;
} layer_names;

static const layer_names ED269_LAYER = {"uomDimensions", "lowerLimit", "lowerVerticalReference",
                                        "upperLimit", "upperVerticalReference"};
static const layer_names ED318_LAYER = {"uom", "lower", "lowerReference", "upper",
                                        "upperReference"};

static bool read_unit(const json_t *layer, const char *name, double *unit_m, tw_error *error) {
    const char *unit = tw_member_text(layer, name);
    // ED-318 alone has a default.
    bool is_default = name == ED318_LAYER.unit && !tw_member(layer, name);
    *unit_m = is_default ? 1 : tw_length_unit_m(unit);
    return !isnan(*unit_m) || tw_invalid(error, name, "the unit must be M or FT, not \"%s\"", unit);
}

static bool read_limit(tw_import *import, const json_t *layer, const char *name, double alt_m,
                       Talweg__V1__Altitude **limit) {
    static const char *const NAMES[] = {[TALWEG__V1__ALT_REF__ALT_REF_AMSL] = "AMSL",
                                        [TALWEG__V1__ALT_REF__ALT_REF_AGL] = "AGL",
                                        [TALWEG__V1__ALT_REF__ALT_REF_ELLIPSOID] = "WGS84"};
    const char *reference = tw_member_text(layer, name);
    for (size_t i = 1; i < sizeof NAMES / sizeof *NAMES; i++) {
        if (tw_text_is(reference, NAMES[i])) {
            return tw_import_limit(import, alt_m, (Talweg__V1__AltRef)i, limit);
        }
    }
    return (alt_m == 0 && !*reference) ||
           tw_invalid(import->error, name, "must be AGL, AMSL or WGS84, not \"%s\"", reference);
}

static bool read_side(tw_import *import, const json_t *layer, const layer_names *names,
                      bool is_ceiling) {
    double height, unit_m;
    if (!tw_member_number(layer, is_ceiling ? names->upper : names->lower, &height,
                          import->error)) {
        return false;
    }
    if (is_ceiling && height == 0) {
        tw_import_warn(import, "an upper limit of 0 is read as none");
        return true;
    }
    return isnan(height) || (is_ceiling && height >= UNLIMITED) ||
           (read_unit(layer, names->unit, &unit_m, import->error) &&
            read_limit(import, layer, is_ceiling ? names->upper_reference : names->lower_reference,
                       height * unit_m,
                       is_ceiling ? &import->traits.ceiling : &import->traits.floor));
}

static bool read_layer(tw_import *import, const json_t *layer, const layer_names *names) {
    import->traits.floor = import->traits.ceiling = NULL;
    return (read_side(import, layer, names, false) ||
            tw_import_tolerate(import, "the zone has no floor")) &&
           (read_side(import, layer, names, true) ||
            tw_import_tolerate(import, "the zone has no ceiling"));
}

static bool read_days(tw_import *import, const json_t *hours, Talweg__V1__DailyPeriod *daily) {
    static const char *const NAMES[] = {"ANY", "MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN"};
    const size_t name_count = sizeof NAMES / sizeof *NAMES;
    const json_t *days = tw_member(hours, "day");
    size_t count = json_is_array(days) ? json_array_size(days) : days != NULL;
    daily->days = TW_NEW(import->arena, Talweg__V1__Weekday, count);
    if (!daily->days) {
        return tw_no_memory(import->error);
    }
    for (size_t i = 0; i < count; i++) {
        const char *name = json_string_value(json_is_array(days) ? json_array_get(days, i) : days);
        size_t day = 0;
        while (day < name_count && !(name && tw_text_is(name, NAMES[day]))) {
            day++;
        }
        if (day == name_count) {
            return tw_invalid(import->error, "day", "must each be MON to SUN, or ANY");
        }
        if (day == 0) {
            daily->n_days = 0;
            return true;
        }
        daily->days[daily->n_days++] = (Talweg__V1__Weekday)day;
    }
    return true;
}

static bool is_time_of_day(const char *text) {
    double local_s, offset_s;
    return tw_time_of_day_parse(text, &local_s, &offset_s);
}

static bool read_weekly_hours(tw_import *import, const json_t *times, Talweg__V1__Period *period) {
    const char *name = tw_member(times, "schedule") ? "schedule" : "dailyPeriod";
    json_t *list;
    if (!tw_member_list(times, name, &list, import->error)) {
        return false;
    }
    period->daily = TW_NEW(import->arena, Talweg__V1__DailyPeriod *, json_array_size(list));
    for (size_t i = 0; i < json_array_size(list); i++) {
        const json_t *hours = json_array_get(list, i);
        Talweg__V1__DailyPeriod *daily = TW_MESSAGE(import->arena, daily_period);
        if (!daily || !period->daily) {
            return tw_no_memory(import->error);
        }
        if (!read_days(import, hours, daily) ||
            !tw_import_text(import, tw_member_text(hours, "startTime"), &daily->start_time) ||
            !tw_import_text(import, tw_member_text(hours, "endTime"), &daily->end_time)) {
            return tw_fail_within(import->error, "%s[%zu]", name, i);
        }
        if (!is_time_of_day(daily->start_time) || !is_time_of_day(daily->end_time)) {
            tw_import_warn(import, "its daily hours are not times with a UTC offset, so it is "
                                   "active day and night");
            period->n_daily = 0;
            return true;
        }
        period->daily[period->n_daily++] = daily;
    }
    return true;
}

static bool read_date(tw_import *import, const json_t *object, const char *name,
                      Google__Protobuf__Timestamp **time) {
    const json_t *value = tw_member(object, name);
    if (value && !json_is_string(value)) {
        return tw_invalid(import->error, name, "must be a date and time, as a string");
    }
    const char *text = tw_member_text(object, name);
    return tw_text_is_blank(text) || tw_import_time(import, text, time) ||
           tw_fail_within(import->error, "%s", name);
}

static bool read_bound(tw_import *import, const json_t *times, const char *name,
                       Google__Protobuf__Timestamp **time) {
    return read_date(import, times, name, time) || tw_import_untimed(import, time);
}

static bool is_permanent(tw_import *import, const json_t *times) {
    if (!tw_text_is(tw_member_text(times, "permanent"), "YES")) {
        return false;
    }
    if (*tw_member_text(times, "endDateTime") || json_array_size(tw_member(times, "schedule"))) {
        tw_import_warn(import, "it is permanent, so its times are ignored");
    }
    return true;
}

static bool read_periods(tw_import *import, const json_t *zone, const char *name) {
    json_t *list;
    if (!tw_member_list(zone, name, &list, import->error)) {
        return false;
    }
    Talweg__V1__Period **periods =
        TW_NEW(import->arena, Talweg__V1__Period *, json_array_size(list));
    for (size_t i = 0; i < json_array_size(list); i++) {
        const json_t *times = json_array_get(list, i);
        if (is_permanent(import, times)) {
            return true;
        }
        if (!periods || !(periods[i] = TW_MESSAGE(import->arena, period))) {
            return tw_no_memory(import->error);
        }
        if (!read_bound(import, times, "startDateTime", &periods[i]->active_from) ||
            !read_bound(import, times, "endDateTime", &periods[i]->active_until) ||
            !read_weekly_hours(import, times, periods[i])) {
            return tw_fail_within(import->error, "%s[%zu]", name, i);
        }
    }
    tw_import_schedule(import, periods, json_array_size(list));
    return true;
}

bool tw_geozone_times_read(tw_import *import, const json_t *zone, const char *name) {
    return read_periods(import, zone, name) ||
           tw_import_tolerate(import, "the zone is always active");
}

// ED-318 gives a name in several languages, of which the first is taken.
static bool read_labels(tw_import *import, const json_t *zone, const char *restriction) {
    const json_t *names = tw_member(zone, "name");
    const char *name = json_is_array(names) ? tw_member_text(json_array_get(names, 0), "text")
                                            : tw_member_text(zone, "name");
    return tw_import_text(import, tw_member_text(zone, "identifier"), &import->traits.id) &&
           tw_import_text(import, *name ? name : import->traits.id, &import->traits.name) &&
           tw_import_text(import, tw_member_text(zone, restriction), &import->traits.category);
}

bool tw_geozone_is_unrestricted(tw_import *import) {
    bool unrestricted = tw_text_is(import->traits.category, "NO_RESTRICTION");
    if (unrestricted) {
        tw_import_warn(import, "it is marked NO_RESTRICTION, and was left out");
    }
    return unrestricted;
}

static bool read_ed269_outline(tw_import *import, const json_t *outline, const json_t *volume) {
    if (!tw_text_is(tw_member_text(outline, "type"), "Circle")) {
        return outline ? tw_geometry_read(import, outline, NULL, NAN)
                       : tw_invalid(import->error, "horizontalProjection", "is required") ||
                             tw_import_leave_out(import);
    }
    tw_geo centre;
    double unit_m;
    if (!tw_lon_lat_of(tw_member(outline, "center"), &centre, import->error)) {
        return tw_fail_within(import->error, "center") || tw_import_leave_out(import);
    }
    if (!read_unit(volume, ED269_LAYER.unit, &unit_m, import->error)) {
        // Metres are the longer of the two units that the standard has.
        unit_m = 1;
        if (*tw_member_text(volume, ED269_LAYER.unit) ||
            !tw_import_tolerate(import, "its radius is read as metres")) {
            return false;
        }
    }
    return tw_import_circle(import, centre, tw_number_of(tw_member(outline, "radius")) * unit_m);
}

static bool read_ed269_volume(tw_import *import, const json_t *volume) {
    return read_layer(import, volume, &ED269_LAYER) &&
           (read_ed269_outline(import, tw_member(volume, "horizontalProjection"), volume) ||
            tw_fail_within(import->error, "horizontalProjection"));
}

static bool read_ed269_zone(tw_import *import, const json_t *zone) {
    if (json_array_size(tw_member(zone, "geometry")) == 0) {
        return tw_invalid(import->error, "geometry", "must be a list of one volume or more") ||
               tw_import_leave_out(import);
    }
    return read_labels(import, zone, "restriction") &&
           (tw_geozone_is_unrestricted(import) ||
            (tw_geozone_times_read(import, zone, "applicability") &&
             tw_each_item(import, zone, "geometry", read_ed269_volume)));
}

static bool is_ed269_zone(const json_t *zone) {
    return json_is_array(tw_member(zone, "geometry"));
}

bool tw_is_ed269(const json_t *root) {
    const json_t *features = tw_member(root, "features");
    return tw_member(root, "UASZoneList") || is_ed269_zone(root) ||
           is_ed269_zone(json_array_get(root, 0)) || is_ed269_zone(json_array_get(features, 0)) ||
           (features && !tw_member(root, "type"));
}

bool tw_ed269_read(tw_import *import, const json_t *root) {
    if (json_is_array(root)) {
        return tw_each_record(import, root, "", read_ed269_zone);
    }
    tw_import_begin(import, "the zone");
    return is_ed269_zone(root) ? read_ed269_zone(import, root)
                               : tw_each_record(import, root, "UASZoneList", read_ed269_zone) &&
                                     tw_each_record(import, root, "features", read_ed269_zone);
}

static bool read_ed318_extent(tw_import *import, const json_t *geometry, double *radius_m) {
    const json_t *layer = tw_member(geometry, "layer");
    const json_t *extent = tw_member(geometry, "extent");
    if (extent) {
        // A negative radius is one that cannot be read, where NaN would be none.
        double radius = tw_number_of(tw_member(extent, "radius"));
        *radius_m = isnan(radius) ? -1 : radius;
    }
    return !layer || read_layer(import, layer, &ED318_LAYER) ||
           tw_fail_within(import->error, "layer");
}

static bool read_ed318_zone(tw_import *import, const json_t *feature) {
    const json_t *zone = tw_member(feature, "properties");
    if (!read_labels(import, zone, "type") ||
        !tw_geozone_times_read(import, zone, "limitedApplicability")) {
        return tw_fail_within(import->error, "properties");
    }
    return tw_geozone_is_unrestricted(import) ||
           tw_geometry_read(import, tw_member(feature, "geometry"), read_ed318_extent, NAN) ||
           tw_fail_within(import->error, "geometry");
}

static bool is_ed318_zone(const json_t *feature) {
    const json_t *geometry = tw_member(feature, "geometry");
    const json_t *first_part = json_array_get(tw_member(geometry, "geometries"), 0);
    return tw_member(geometry, "layer") || tw_member(first_part, "layer") ||
           tw_member(geometry, "extent");
}

bool tw_is_ed318(const json_t *root) {
    const json_t *features = tw_member(root, "features");
    for (size_t i = 0; i < json_array_size(features); i++) {
        if (is_ed318_zone(json_array_get(features, i))) {
            return true;
        }
    }
    return is_ed318_zone(root);
}

bool tw_ed318_read(tw_import *import, const json_t *root) {
    static const char *const DATES[] = {"validFrom", "validTo", "issued"};
    for (size_t i = 0; i < sizeof DATES / sizeof *DATES; i++) {
        Google__Protobuf__Timestamp *unused;
        if (!read_date(import, tw_member(root, "metadata"), DATES[i], &unused)) {
            return tw_fail_within(import->error, "metadata");
        }
    }
    tw_import_begin(import, "the feature");
    return is_ed318_zone(root) ? read_ed318_zone(import, root)
                               : tw_each_record(import, root, "features", read_ed318_zone);
}
