#include "service/engine/advice.h"

#include "planners/remedy/remedy.h"
#include "proto/message.h"
#include "service/engine/convert.h"
#include "service/engine/permits.h"

// Each function that builds a text or a message gives null, or false, when memory runs out.

static const char *stop_name(const tw_flight *flight, size_t index, tw_arena *arena) {
    return index == 0                        ? "the start"
           : index + 1 == flight->stop_count ? "the goal"
                                             : tw_arena_printf(arena, "via point %zu", index - 1);
}

// Appends one more part to the remedy's message.
static bool say(Talweg__V1__Remedy *message, const char *opening, const char *part,
                tw_arena *arena) {
    const char *before = message->message;
    message->message =
        part ? tw_arena_printf(arena, "%s%s%s", before, *before ? " and " : opening, part) : NULL;
    return message->message;
}

static bool add_places(const tw_remedy *remedy, const tw_flight *flight, tw_arena *arena,
                       Talweg__V1__Remedy *message) {
    message->places = TW_NEW(arena, Talweg__V1__FreePlace *, remedy->count);
    for (size_t i = 0; i < remedy->count; i++) {
        const tw_stop *stop = &remedy->stops[i].stop;
        size_t index = remedy->stops[i].index;
        Talweg__V1__FreePlace *place = TW_NEW(arena, Talweg__V1__FreePlace, 1);
        const char *name = stop_name(flight, index, arena);
        if (!message->places || !place || !name) {
            return false;
        }
        talweg__v1__free_place__init(place);
        place->stop = (uint32_t)index;
        place->lat = stop->place.lat;
        place->lon = stop->place.lon;
        place->alt_m = stop->altitude.metres;
        message->places[message->n_places++] = place;
        if (!say(message, "",
                 tw_arena_printf(arena, "%s at %.7f, %.7f and %.1f m AMSL", name, place->lat,
                                 place->lon, place->alt_m),
                 arena)) {
            return false;
        }
    }
    return true;
}

static bool add_headings(const tw_remedy *remedy, const tw_flight *flight, tw_arena *arena,
                         Talweg__V1__Remedy *message) {
    message->free_headings = TW_NEW(arena, uint32_t, remedy->count);
    bool stored = message->free_headings;
    for (size_t i = 0; stored && i < remedy->count; i++) {
        message->free_headings[message->n_free_headings++] = (uint32_t)remedy->stops[i].index;
        stored = say(message, "no heading_deg at ",
                     stop_name(flight, remedy->stops[i].index, arena), arena);
    }
    return stored;
}

static bool add_permits(const tw_remedy *remedy, tw_arena *arena, Talweg__V1__Remedy *message) {
    message->permits = TW_NEW(arena, char *, remedy->count);
    bool stored = message->permits;
    for (size_t i = 0; stored && i < remedy->count; i++) {
        char *id = tw_arena_printf(arena, "%s", remedy->zone_ids[i]);
        message->permits[message->n_permits++] = id;
        stored =
            id && say(message, "a permit for ", tw_arena_printf(arena, "zone \"%s\"", id), arena);
    }
    return stored;
}

static bool fill_remedy(const tw_remedy *remedy, const tw_flight *flight, tw_arena *arena,
                        Talweg__V1__Remedy *message) {
    talweg__v1__remedy__init(message);
    switch (remedy->kind) {
    case TW_REMEDY_MOVE_STOPS:
        return add_places(remedy, flight, arena, message);
    case TW_REMEDY_HEADINGS:
        return add_headings(remedy, flight, arena, message);
    case TW_REMEDY_PERMIT:
        return add_permits(remedy, arena, message);
    case TW_REMEDY_DEPARTURE:
        message->depart_at = tw_timestamp_new(arena, remedy->depart_s);
        message->message = tw_arena_printf(arena, "a departure %.0f s later",
                                           ceil(remedy->depart_s - flight->depart_s));
        return message->depart_at && message->message;
    default:
        message->has_max_agl_m_case = TALWEG__V1__REMEDY__HAS_MAX_AGL_M_MAX_AGL_M;
        message->max_agl_m = remedy->max_agl_m;
        message->message =
            tw_arena_printf(arena, "a ceiling (max_agl_m) of %g m", remedy->max_agl_m);
        return message->message;
    }
}

// A blocked stop's message already says what blocks it, and where.
static bool add_barrier(const tw_fault *fault, bool in_words, tw_arena *arena,
                        Talweg__V1__Reason *reason) {
    Talweg__V1__Barrier *barrier = reason->barrier = TW_NEW(arena, Talweg__V1__Barrier, 1);
    if (!barrier) {
        return false;
    }
    talweg__v1__barrier__init(barrier);
    barrier->lat = rint(fault->where.lat * 1e6) / 1e6;
    barrier->lon = rint(fault->where.lon * 1e6) / 1e6;
    bool is_zone = fault->kind == TW_FAULT_ZONE;
    barrier->zone_id = tw_arena_printf(arena, "%s", is_zone ? fault->culprit : "");
    if (in_words && barrier->zone_id) {
        reason->message =
            tw_arena_printf(arena, "%s. The barrier is %s%s%s at %.6f, %.6f", reason->message,
                            is_zone ? "zone \"" : "ground too steep to follow within the band",
                            barrier->zone_id, is_zone ? "\"" : ",", barrier->lat, barrier->lon);
    }
    return barrier->zone_id && reason->message;
}

bool tw_run_advise(tw_run *run, const tw_fleet_result *fleet, tw_error *error) {
    const tw_flight *flight = &run->flights[fleet->culprit];
    // A search pattern is too dear to plan many times over, and has no goal to move.
    if (flight->open_ended || flight->extra_region.north != flight->extra_region.south) {
        return true;
    }
    tw_arena *arena = run->arena;
    tw_refused_job refusal = {run->flights, run->flight_count, &run->settings, fleet,
                              tw_permit_can_open};
    tw_advice advice = tw_advise(&refusal, arena);
    Talweg__V1__Reason *reason = run->job->reason;
    run->job->time_limited |= advice.cut_short;
    reason->remedies = TW_NEW(arena, Talweg__V1__Remedy *, advice.remedy_count);
    bool stored =
        reason->remedies &&
        (advice.barrier.kind == TW_FAULT_NONE ||
         add_barrier(&advice.barrier, fleet->outcome.reason == TW_UNREACHABLE, arena, reason));
    for (size_t i = 0; stored && i < advice.remedy_count; i++) {
        Talweg__V1__Remedy *remedy = TW_NEW(arena, Talweg__V1__Remedy, 1);
        stored = remedy && fill_remedy(&advice.remedies[i], flight, arena, remedy);
        if (stored) {
            reason->remedies[reason->n_remedies++] = remedy;
            reason->message = tw_arena_printf(arena, "%s%s with %s", reason->message,
                                              i ? ", or" : ". It has a route", remedy->message);
            stored = reason->message;
        }
    }
    return stored || tw_no_memory(error);
}
