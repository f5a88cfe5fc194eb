#include "service/flights/warnings.h"

#include <string.h>

#include "storage/flights_list.h"
#include "storage/system/clock.h"

// A flight that leaves "now" is always committed a moment after its departure.
static const double LATE_COMMIT_S = 1;

// A null `text` means that memory ran out.
static bool warn(tw_warning_field warnings, char *text, tw_arena *arena, tw_error *error) {
    size_t capacity = *warnings.count;
    if (!text || !tw_arena_grow(arena, warnings.items, &capacity, capacity + 1, sizeof text)) {
        return tw_no_memory(error);
    }
    (*warnings.items)[(*warnings.count)++] = text;
    return true;
}

// Vehicles that were given no id share the same default ones, and are not the same aircraft.
static bool is_named(const Talweg__V1__JobRequest *request, const char *vehicle_id) {
    for (size_t i = 0; i < request->n_flights; i++) {
        if (strcmp(request->flights[i]->vehicle->id, vehicle_id) == 0) {
            return true;
        }
    }
    return false;
}

static bool warn_of_lateness(const tw_changes *added, tw_warning_field warnings, tw_arena *arena,
                             tw_error *error) {
    double now_s = tw_now_s();
    const tw_flight_row *earliest = NULL;
    size_t count = 0;
    for (size_t i = 0; i < added->count; i++) {
        const tw_flight_row *row = &added->items[i].row;
        if (row->course.depart_s < now_s - LATE_COMMIT_S) {
            count++;
            earliest =
                earliest && earliest->course.depart_s <= row->course.depart_s ? earliest : row;
        }
    }
    return !earliest ||
           warn(warnings,
                tw_arena_printf(arena,
                                "%s was committed %.0f s after its departure, so it is taken to be "
                                "that far along its plan already%s",
                                earliest->vehicle_id, now_s - earliest->course.depart_s,
                                count > 1 ? "; other flights of the job are late too" : ""),
                arena, error);
}

bool tw_warn_of_commit(tw_db *db, const Talweg__V1__JobRequest *request, const tw_changes *added,
                       tw_warning_field warnings, tw_arena *arena, tw_error *error) {
    tw_flight_names booked;
    bool ok = tw_flights_double_booked(db, added->items[0].row.job_id, arena, &booked, error);
    for (size_t i = 0; ok && i < booked.count; i++) {
        ok = !is_named(request, booked.items[i].vehicle_id) ||
             warn(warnings,
                  tw_arena_printf(arena, "%s is already booked at that time, for flight %s",
                                  booked.items[i].vehicle_id, booked.items[i].id),
                  arena, error);
    }
    return ok && warn_of_lateness(added, warnings, arena, error);
}

bool tw_warn_of_lost_terrain(tw_db *db, const char *owner, tw_bounds bounds,
                             tw_warning_field warnings, tw_arena *arena, tw_error *error) {
    tw_flight_names own, all;
    bool ok = tw_flights_over_terrain(db, owner, bounds, arena, &own, error) &&
              tw_flights_over_terrain(db, NULL, bounds, arena, &all, error);
    for (size_t i = 0; ok && i < own.count; i++) {
        ok = warn(
            warnings,
            tw_arena_printf(arena,
                            "%s (flight %s) flies over this tile; it keeps its plan, but cannot "
                            "be replanned where the ground is unknown",
                            own.items[i].vehicle_id, own.items[i].id),
            arena, error);
    }
    return ok && (all.total <= own.count ||
                  warn(warnings,
                       tw_arena_printf(arena, "further live flights over this tile: %zu",
                                       all.total - own.count),
                       arena, error));
}
