// UAS geographical zones as EUROCAE defines them: ED-269, and ED-318, its successor in GeoJSON.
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
    *unit_m = tw_text_is(unit, "ft") ? TW_FOOT_M : 1;
    return is_default || tw_text_is(unit, "m") || tw_text_is(unit, "ft") ||
           tw_invalid(error, name, "the unit must be M or FT, not \"%s\"", unit);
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

static bool read_layer(tw_import *import, const json_t *layer, const layer_names *names) {
    Talweg__V1__Zone *zone = &import->traits;
    double lower, upper, unit_m;
    zone->floor = zone->ceiling = NULL;
    if (!tw_member_number(layer, names->lower, &lower, import->error) ||
        !tw_member_number(layer, names->upper, &upper, import->error)) {
        return false;
    }
    if (upper == 0 && (lower == 0 || isnan(lower))) {
        tw_import_warn(import, "an upper limit of 0 is read as none");
        upper = NAN;
    }
    if (isnan(lower) && isnan(upper)) {
        return true;
    }
    return read_unit(layer, names->unit, &unit_m, import->error) &&
           (isnan(lower) ||
            read_limit(import, layer, names->lower_reference, lower * unit_m, &zone->floor)) &&
           (isnan(upper) || upper >= UNLIMITED ||
            read_limit(import, layer, names->upper_reference, upper * unit_m, &zone->ceiling));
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

static bool is_permanent(tw_import *import, const json_t *times) {
    if (!tw_text_is(tw_member_text(times, "permanent"), "YES")) {
        return false;
    }
    if (*tw_member_text(times, "endDateTime") || json_array_size(tw_member(times, "schedule"))) {
        tw_import_warn(import, "it is permanent, so its times are ignored");
    }
    return true;
}

static bool read_applicability(tw_import *import, const json_t *zone, const char *name) {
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
        if (!read_date(import, times, "startDateTime", &periods[i]->active_from) ||
            !read_date(import, times, "endDateTime", &periods[i]->active_until) ||
            !read_weekly_hours(import, times, periods[i])) {
            return tw_fail_within(import->error, "%s[%zu]", name, i);
        }
    }
    tw_import_schedule(import, periods, json_array_size(list));
    return true;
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

static bool is_unrestricted(tw_import *import) {
    bool unrestricted = tw_text_is(import->traits.category, "NO_RESTRICTION");
    if (unrestricted) {
        tw_import_warn(import, "it is marked NO_RESTRICTION, and was left out");
    }
    return unrestricted;
}

static bool read_ed269_outline(tw_import *import, const json_t *outline, const json_t *volume) {
    if (!tw_text_is(tw_member_text(outline, "type"), "Circle")) {
        return (outline || tw_invalid(import->error, NULL, "is required")) &&
               tw_geometry_read(import, outline, NULL, NAN);
    }
    tw_geo centre;
    double radius, unit_m;
    return (tw_lon_lat_of(tw_member(outline, "center"), &centre, import->error) ||
            tw_fail_within(import->error, "center")) &&
           tw_member_number(outline, "radius", &radius, import->error) &&
           read_unit(volume, ED269_LAYER.unit, &unit_m, import->error) &&
           tw_import_circle(import, centre, radius * unit_m);
}

static bool read_ed269_volume(tw_import *import, const json_t *volume) {
    return read_layer(import, volume, &ED269_LAYER) &&
           (read_ed269_outline(import, tw_member(volume, "horizontalProjection"), volume) ||
            tw_fail_within(import->error, "horizontalProjection"));
}

static bool read_ed269_zone(tw_import *import, const json_t *zone) {
    if (json_array_size(tw_member(zone, "geometry")) == 0) {
        return tw_invalid(import->error, "geometry", "must be a list of one volume or more");
    }
    return read_labels(import, zone, "restriction") &&
           (is_unrestricted(import) || (read_applicability(import, zone, "applicability") &&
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
    import->mend = true;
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
    return (!layer || read_layer(import, layer, &ED318_LAYER) ||
            tw_fail_within(import->error, "layer")) &&
           (tw_member_number(tw_member(geometry, "extent"), "radius", radius_m, import->error) ||
            tw_fail_within(import->error, "extent"));
}

static bool read_ed318_zone(tw_import *import, const json_t *feature) {
    const json_t *zone = tw_member(feature, "properties");
    if (!read_labels(import, zone, "type") ||
        !read_applicability(import, zone, "limitedApplicability")) {
        return tw_fail_within(import->error, "properties");
    }
    return is_unrestricted(import) ||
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
    import->mend = true;
    tw_import_begin(import, "the feature");
    return is_ed318_zone(root) ? read_ed318_zone(import, root)
                               : tw_each_record(import, root, "features", read_ed318_zone);
}
