#include "service/flights/encounters.h"

#include <string.h>

#include "service/flights/change.h"
#include "service/flights/traffic.h"

// The other flight is replanned first. The one that is off its plan is looked at this much later,
// and moves only if the other could not.
static const double SECOND_TURN_S = 0.3;

static bool first_conflict(const tw_flight_row *flight, const tw_flight_row *other, double now_s,
                           const tw_arena *arena, double *conflict_s) {
    tw_arena scratch = tw_arena_scratch(arena);
    tw_reserve_stretches ours = {0}, theirs = {0};
    tw_separation minima = tw_minima_between(flight, other);
    bool ok = tw_list_holdings(flight, TW_HOLDS_LIKELY | TW_HOLDS_STUBBORN_FORMER, other->owner,
                               now_s, &scratch, &ours) &&
              tw_list_holdings(other, TW_HOLDS_EXPECTED, flight->owner, now_s, &scratch, &theirs);
    *conflict_s = INFINITY;
    for (size_t i = 0; ok && i < ours.count * theirs.count; i++) {
        const tw_reserve_stretch *a = &ours.items[i / theirs.count],
                                 *b = &theirs.items[i % theirs.count];
        double when_s;
        ok = tw_first_conflict_s(&a->path, &b->path,
                                 tw_with_margin(tw_with_margin(minima, a->margin), b->margin),
                                 now_s, &scratch, &when_s);
        *conflict_s = tw_min(*conflict_s, when_s);
    }
    tw_arena_free(&scratch);
    return ok;
}

static bool trigger(const tw_flight_row *flight, double due_s, double danger_s, tw_arena *arena,
                    tw_encounters *encounters) {
    return !tw_takes_plans(flight->supervision.conformance) ||
           TW_PUSH(arena, &encounters->triggers,
                   (tw_trigger){flight->id, TW_CAUSE(TRAFFIC), due_s, danger_s});
}

bool tw_find_encounters(const tw_flight_row *flight, const tw_flight_rows *near, double now_s,
                        double lead_s, tw_arena *arena, tw_encounters *encounters) {
    *encounters = (tw_encounters){0};
    bool ok = true;
    for (const tw_flight_row *other = near->items; ok && other < near->items + near->count;
         other++) {
        double conflict_s = INFINITY;
        ok = strcmp(other->id, flight->id) == 0 ||
             first_conflict(flight, other, now_s, arena, &conflict_s);
        if (!ok || isinf(conflict_s)) {
            continue;
        }
        ok = trigger(other, now_s, conflict_s, arena, encounters);
        if (ok && !tw_waits_on_ground(other, now_s + lead_s)) {
            double due_s =
                now_s + (tw_takes_plans(other->supervision.conformance) ? SECOND_TURN_S : 0);
            ok = trigger(flight, due_s, conflict_s, arena, encounters) &&
                 (conflict_s > now_s + TW_PROXIMITY_S ||
                  TW_PUSH(arena, &encounters->proximities, (tw_proximity){other, conflict_s}));
        }
    }
    return ok;
}
