// A flight as it is about to become, and whether that fits among the others. Nothing here reads a
// clock or the database.
#pragma once

#include "planners/route/flight.h"
#include "service/config.h"
#include "storage/flights_replans.h"

// Which flights that are still on the ground must give way to a change.
typedef enum {
    TW_NONE_GIVE_WAY,
    TW_OWN_GIVE_WAY, // those of the same owner
    TW_ALL_GIVE_WAY,
} tw_right_of_way;

typedef struct {
    tw_flight_row row;
    Talweg__V1__Revision *revision;
    tw_bounds region;
    tw_airspace_version version; // that it was planned or verified in
    // From this time on its course must be clear of all others. Until then the aircraft has no
    // choice, and any flight that it meets is replanned in turn.
    double firm_s;
    double due_s; // after this it is too late for the aircraft to take it up
    tw_right_of_way right_of_way;
    tw_charge charge;       // when the revision takes over in the air; else 0 for its time
    const char *low_energy; // the message of an alert, with or without a revision; or null
} tw_change;

typedef struct {
    tw_change *items;
    size_t count, capacity;
} tw_changes;

// Null if none of the changes is to this flight.
const tw_change *tw_change_to(const tw_changes *changes, const char *flight_id);

// Where a change to the airspace could give the flight a better route. Its course must be set.
bool tw_change_set_region(tw_change *change, const tw_flight *flight, tw_arena *arena,
                          tw_error *error);

// Tells the flight's supervision of the new revision. `stored` is the flight as it stands, and may
// have had reports since the revision was planned. The change then borrows from it.
void tw_change_supervise(tw_change *change, const tw_flight_row *stored, double now_s);

// Whether `other` is on the ground until `time_s`, and must leave the way free for `owner`.
bool tw_gives_way(const tw_flight_row *other, tw_right_of_way right, const char *owner,
                  double time_s);

typedef struct {
    const tw_change *change;
    const tw_flight_row *other; // as traffic
    bool reserved; // it is not the course of `other` that is in the way, so no replan could move it
} tw_clash;

typedef struct {
    tw_clash *items;
    size_t count, capacity;
    bool overtaken; // one of the flights has been revised or has ended meanwhile
} tw_refusal;

static inline bool tw_is_refused(const tw_refusal *refusal) {
    return refusal->count > 0 || refusal->overtaken;
}

typedef struct {
    tw_refusal refusal;
    tw_triggers triggers; // the replans that must follow, if the changes are not refused
    struct {
        const char **items;
        size_t count, capacity;
    } handed_over; // ended flights whose aircraft now fly one of the changes
} tw_fitting;

// Checks the changes against the flights near them. False when memory runs out.
bool tw_fit_changes(const tw_changes *changes, const tw_flight_rows *near, double now_s,
                    const tw_config *config, tw_arena *arena, tw_fitting *fitting);

// When two paths first lose separation from `from_s` on; infinity if they never do. False when
// memory runs out.
bool tw_first_conflict_s(const tw_plan *a, const tw_plan *b, tw_separation minima, double from_s,
                         const tw_arena *arena, double *conflict_s);
