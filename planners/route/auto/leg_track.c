#include "planners/route/auto/leg_track.h"

// Of the penalty zones that a track crosses, so many are tried for a way over or under.
enum {
    MOST_ZONES_DODGED = 8
};

// Moves a profile from the run onto the ground. It gains a corner at each station.
static bool lay_on_ground(const tw_profile *stations, tw_arena *arena, tw_profile *profile) {
    tw_profile laid = {0};
    bool stored = TW_PUSH(arena, &laid, *profile->items);
    const tw_xy *corner = profile->items + 1, *end = profile->items + profile->count;
    for (size_t i = 1; stored && i < stations->count; i++) {
        tw_xy from = stations->items[i - 1], to = stations->items[i];
        for (; stored && corner + 1 < end && corner->x < to.x; corner++) {
            double ground_m = tw_mix(from.y, to.y, (corner->x - from.x) / (to.x - from.x));
            stored = TW_PUSH(arena, &laid, (tw_xy){ground_m, corner->y});
        }
        stored = stored && TW_PUSH(arena, &laid, (tw_xy){to.y, tw_profile_height(profile, to.x)});
    }
    *profile = laid;
    return stored;
}

// Gives a track its heights, with no allowances made, and its cost before surcharges. That is
// infinite if it cannot be flown.
static double find_profile(tw_leg *leg, const tw_bends *bends, tw_profile *profile) {
    tw_leg exact = *leg;
    tw_profile stations = {0};
    tw_leg_set_allowances(&exact, true);
    if (leg->wind && TW_PUSH(leg->arena, &stations, (tw_xy){0, 0})) {
        exact.stations = &stations;
    }
    leg->out_of_memory |= leg->wind && !exact.stations;
    profile->count = 0;
    if (tw_leg_cut_bends(&exact, bends->items, bends->count, 0)) {
        leg->out_of_memory |= !tw_profile_find(&exact.section, &leg->limits, leg->from.at.z,
                                               leg->to.at.z, leg->method->height_room_m, profile);
    }
    leg->section = exact.section;
    if (profile->count == 0) {
        return INFINITY;
    }
    double cost = tw_leg_profile_cost(leg, bends->items, bends->count, profile);
    leg->out_of_memory |= exact.stations && !lay_on_ground(&stations, leg->arena, profile);
    return leg->out_of_memory ? INFINITY : cost;
}

bool tw_leg_lift(tw_leg *leg, const tw_leg_track *found, tw_track *track) {
    tw_track flat = {0};
    size_t first = track->count;
    leg->out_of_memory |= !tw_bends_to_track(&found->bends, leg->arena, &flat) ||
                          !tw_profile_lift(&found->profile, &flat, leg->arena, track);
    for (size_t i = first; i < track->count; i++) {
        track->items[i].phase = leg->method->phase;
    }
    return !leg->out_of_memory;
}

// Finds the track's heights and its cost. `entered` is as for tw_scene_penalty.
static void appraise(tw_leg *leg, tw_leg_track *tried, bool *entered) {
    tried->penalty = 0;
    tried->cost = find_profile(leg, &tried->bends, &tried->profile);
    if (tried->cost == INFINITY) {
        return;
    }
    tw_track track = {0};
    if (tw_scene_penalty_count(leg->scene) && tw_leg_lift(leg, tried, &track)) {
        tried->penalty = tw_track_penalty(&leg->cost, &track, leg->clock.start_s.low, entered);
    }
    tried->cost += tw_ground_surcharge(&leg->cost, &leg->section) + tried->penalty;
}

// Closes the penalty zones that the track enters, one at a time, and leaves closed those that it is
// cheaper to pass over or under.
static void dodge_penalties(tw_leg *leg, tw_leg_track *tried, const bool *entered) {
    tw_leg_track dodging = {.bends = tried->bends};
    int tries = 0;
    for (size_t i = 0; i < tw_scene_penalty_count(leg->scene) && tries < MOST_ZONES_DODGED; i++) {
        if (!entered[i]) {
            continue;
        }
        tries++;
        tw_scene_close_penalty(leg->scene, i, true);
        appraise(leg, &dodging, NULL);
        if (dodging.cost < tried->cost) {
            tw_leg_track dearer = *tried;
            *tried = dodging;
            dodging = dearer;
        } else {
            tw_scene_close_penalty(leg->scene, i, false);
        }
    }
    for (size_t i = 0; i < tw_scene_penalty_count(leg->scene); i++) {
        if (entered[i]) {
            tw_scene_close_penalty(leg->scene, i, false);
        }
    }
}

void tw_leg_keep_better(tw_leg *leg, tw_leg_tracks *tracks) {
    tw_leg_track *tried = &tracks->tried, *best = &tracks->best;
    bool *entered = TW_NEW(leg->arena, bool, tw_scene_penalty_count(leg->scene));
    leg->out_of_memory |= !entered;
    appraise(leg, tried, entered);
    if (entered && tried->penalty > 0) {
        dodge_penalties(leg, tried, entered);
    }
    if (tried->cost < best->cost) {
        tw_leg_track worse = *best;
        *best = *tried;
        *tried = worse;
    }
}
