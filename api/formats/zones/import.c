#include "api/formats/zones/import.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "api/formats/text.h"
#include "api/rfc3339.h"
#include "proto/message.h"
#include "service/engine/category.h"
#include "service/engine/zones.h"

void tw_import_begin(tw_import *import, const char *format, ...) {
    talweg__v1__zone__init(&import->traits);
    import->record_is_strict = false;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(import->place, sizeof import->place, format, arguments);
    va_end(arguments);
    tw_trim_partial_utf8(import->place);
}

bool tw_import_text(tw_import *import, const char *text, char **trait) {
    char *copy = tw_arena_text(import->arena, text, strnlen(text, TW_MAX_ZONE_TEXT_BYTES));
    if (!copy) {
        return tw_no_memory(import->error);
    }
    tw_trim_partial_utf8(copy);
    *trait = tw_text_trim(copy);
    return true;
}

bool tw_import_limit(tw_import *import, double alt_m, Talweg__V1__AltRef alt_ref,
                     Talweg__V1__Altitude **limit) {
    *limit = TW_MESSAGE(import->arena, altitude);
    if (!*limit) {
        return tw_no_memory(import->error);
    }
    TW_SET(*limit, alt_m, alt_m);
    (*limit)->alt_ref = alt_ref;
    return true;
}

bool tw_import_time(tw_import *import, const char *text, Google__Protobuf__Timestamp **time) {
    enum {
        HOUR_AT = sizeof "2030-06-01T" - 1,
        SECONDS_AT = sizeof "2030-06-01T12:00" - 1,
        DAY_S = 86400
    };
    char given[64], full[sizeof given + sizeof ":00"] = "";
    snprintf(given, sizeof given, "%s", text);
    const char *trimmed = tw_text_trim(given);
    if (strlen(trimmed) > SECONDS_AT) {
        snprintf(full, sizeof full, "%.*s%s%s", SECONDS_AT, trimmed,
                 trimmed[SECONDS_AT] == ':' ? "" : ":00", trimmed + SECONDS_AT);
    }
    // ISO 8601 also allows an offset without its colon.
    char *offset = strpbrk(full + SECONDS_AT, "+-");
    if (offset && strlen(offset) == sizeof "+0100" - 1) {
        memmove(offset + 4, offset + 3, sizeof "00");
        offset[3] = ':';
    }
    bool next_day = strncmp(full + HOUR_AT, "24:00:00", sizeof "24:00:00" - 1) == 0;
    if (next_day) {
        full[HOUR_AT] = full[HOUR_AT + 1] = '0';
    }
    *time = tw_timestamp_new(import->arena, 0);
    if (!*time) {
        return tw_no_memory(import->error);
    }
    if (!tw_rfc3339_read(full, *time)) {
        return tw_invalid(import->error, NULL,
                          "\"%s\" is not a time with an offset, such as 2030-06-01T12:00:00Z",
                          text);
    }
    (*time)->seconds += next_day ? DAY_S : 0;
    return true;
}

void tw_import_schedule(tw_import *import, Talweg__V1__Period **periods, size_t count) {
    if (count == 1 && periods[0]->n_daily == 0) {
        import->traits.active_from = periods[0]->active_from;
        import->traits.active_until = periods[0]->active_until;
    } else {
        import->traits.schedule = periods;
        import->traits.n_schedule = count;
    }
}

static void warn_within(tw_import *import, size_t most_warnings, const char *text) {
    if (import->warnings->count >= most_warnings) {
        import->warnings->left_out++;
        return;
    }
    char name[80];
    snprintf(name, sizeof name, "%s", import->traits.name);
    tw_trim_partial_utf8(name);
    tw_warn(import->warnings, *name ? "%s (%s): %s" : "%s%s: %s", import->place, name, text);
}

void tw_import_warn(tw_import *import, const char *format, ...) {
    char text[sizeof import->error->message];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    tw_trim_partial_utf8(text);
    warn_within(import, TW_MAX_RECORD_WARNINGS, text);
}

void tw_import_shapeless(tw_import *import, const char *what) {
    import->shapeless_count++;
    tw_import_warn(import, "%s has no area, and was left out", what);
}

bool tw_import_is_chosen(tw_import *import) {
    const char *classes = import->options->classes;
    bool is_chosen = tw_text_is_blank(classes);
    for (const char *at = classes; !is_chosen && *at; at += *at == ',') {
        size_t length = strcspn(at, ",");
        is_chosen = tw_category_has(import->traits.category, at, length);
        at += length;
    }
    import->unchosen_count += !is_chosen;
    return is_chosen;
}

bool tw_import_default_height(tw_import *import) {
    return !TW_HAS(import->options, default_height_m) || import->traits.keep_in ||
           import->traits.floor ||
           tw_import_limit(import, import->options->default_height_m,
                           TALWEG__V1__ALT_REF__ALT_REF_AGL, &import->traits.ceiling);
}

bool tw_import_may_mend(const tw_import *import) {
    return !import->strict && !import->record_is_strict && !import->traits.keep_in;
}

// An error with a code of its own, such as unknown_unit, is one that has no safe side.
bool tw_import_is_records_fault(const tw_import *import) {
    return tw_import_may_mend(import) && import->error->kind == TW_ERROR_INVALID &&
           strcmp(import->error->code, "invalid_argument") == 0;
}

static void warn_of_fault(tw_import *import, size_t most_warnings, const char *remedy) {
    const tw_error *fault = import->error;
    tw_error whole;
    tw_error_set(&whole, fault->kind, fault->code, NULL, "%s%s%s; %s", fault->field,
                 *fault->field ? ": " : "", fault->message, remedy);
    warn_within(import, most_warnings, whole.message);
    *import->error = (tw_error){0};
}

bool tw_import_tolerate(tw_import *import, const char *format, ...) {
    if (!tw_import_is_records_fault(import)) {
        return false;
    }
    char remedy[200];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(remedy, sizeof remedy, format, arguments);
    va_end(arguments);
    warn_of_fault(import, TW_MAX_RECORD_WARNINGS, remedy);
    return true;
}

bool tw_import_untimed(tw_import *import, Google__Protobuf__Timestamp **time) {
    *time = NULL;
    return tw_import_tolerate(import, "the zone is always active on that side of it");
}

bool tw_import_leave_out(tw_import *import) {
    if (!tw_import_is_records_fault(import)) {
        return false;
    }
    if (import->unreadable_count++ == 0) {
        const tw_error *fault = import->error;
        (void)tw_invalid(&import->first_unreadable, NULL, "%s: %s%s%s", import->place, fault->field,
                         *fault->field ? ": " : "", fault->message);
    }
    warn_of_fault(import, TW_MAX_WARNINGS - 20,
                  "it has no place that can be read, and was left out");
    return true;
}

static bool begins_with(const char *text, const char *start) {
    return strncmp(text, start, strlen(start)) == 0;
}

// Takes from the record's traits those that validation has just refused, if the zone only grows.
static bool drop_refused_traits(tw_import *import) {
    Talweg__V1__Zone *traits = &import->traits;
    const char *field = import->error->field;
    if ((begins_with(field, "floor") || begins_with(field, "ceiling")) &&
        (traits->floor || traits->ceiling)) {
        traits->floor = traits->ceiling = NULL;
        return tw_import_tolerate(import, "the zone has no floor and no ceiling");
    }
    if ((begins_with(field, "active_") || begins_with(field, "schedule")) &&
        (traits->active_from || traits->active_until || traits->n_schedule)) {
        traits->active_from = traits->active_until = NULL;
        traits->n_schedule = 0;
        return tw_import_tolerate(import, "the zone is always active");
    }
    return false;
}

static bool make_valid(tw_import *import, Talweg__V1__Circle *circle, Talweg__V1__Polygon *polygon,
                       Talweg__V1__Zone *zone) {
    do {
        *zone = import->traits;
        zone->circle = circle;
        zone->polygon = polygon;
        zone->id = "";
        if (tw_zone_validate(zone, import->error)) {
            return true;
        }
    } while (drop_refused_traits(import));
    // The field is the Zone message's, which the file does not have.
    tw_error cause = *import->error;
    return tw_fail(import->error, cause.kind, cause.code, NULL, "%s: %s", cause.field,
                   cause.message);
}

bool tw_import_zone(tw_import *import, Talweg__V1__Circle *circle, Talweg__V1__Polygon *polygon) {
    if (import->zones.count == TW_MAX_ZONES) {
        return tw_too_large(import->error, "a file holds at most %d zones", TW_MAX_ZONES);
    }
    Talweg__V1__Zone *zone = TW_NEW(import->arena, Talweg__V1__Zone, 1);
    if (!(zone || tw_no_memory(import->error)) || !make_valid(import, circle, polygon, zone)) {
        return false;
    }
    // Shapes share their record's traits here, but each is stored with a copy.
    import->stored_bytes += protobuf_c_message_get_packed_size(&zone->base);
    if (import->stored_bytes > (size_t)TW_MAX_IMPORTED_MIB << 20) {
        return tw_too_large(import->error, "the file's zones would take more than %d MiB",
                            TW_MAX_IMPORTED_MIB);
    }
    zone->id = import->traits.id;
    return TW_PUSH(import->arena, &import->zones, zone) || tw_no_memory(import->error);
}
