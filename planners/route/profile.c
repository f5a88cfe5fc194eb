// The taut string through a section, by the funnel method of Lee and Preparata.
#include "planners/route/heights.h"

// Gates closer than this stand at one place.
static const double SAME_PLACE_M = 1e-6;
// Near the ends, where the height is given, the extra room is won at this slope.
static const double ROOM_SLOPE = 0.05;

typedef struct {
    tw_heights reachable;
    double z;        // on some profile that gets through
    tw_range open;   // the heights around `z` that are free
    tw_xy chains[2]; // storage for the funnel's sides
} slot;

enum {
    FLOOR,
    CEILING
};

// Finds a profile, any, so as to settle on which side each block is passed.
static bool find_any(const tw_section *section, const tw_height_limits *limits, double from_z,
                     double to_z, slot *slots) {
    size_t last = section->gates.count - 1;
    tw_heights heights = tw_heights_of(from_z, from_z);
    for (size_t i = 0; i <= last; i++) {
        if (!tw_heights_carry(section, i ? i - 1 : 0, i, limits, &heights)) {
            return false;
        }
        slots[i].reachable = heights;
    }
    if (tw_heights_gap_m(&heights, to_z) > SAME_PLACE_M) {
        return false;
    }
    const tw_gate *gates = section->gates.items;
    slots[last].z = tw_heights_nearest(&heights, to_z);
    for (size_t i = last; i-- > 0;) {
        heights = tw_heights_of(slots[i + 1].z, slots[i + 1].z);
        tw_heights_carry(section, i + 1, i, limits, &heights);
        heights = tw_heights_common(&heights, &slots[i].reachable);
        // Head for the start's height along the straight line to it.
        double share =
            (gates[i].s_m - gates[0].s_m) / tw_max(gates[i + 1].s_m - gates[0].s_m, SAME_PLACE_M);
        slots[i].z = heights.count
                         ? tw_heights_nearest(&heights, tw_mix(from_z, slots[i + 1].z, share))
                         : tw_heights_nearest(&slots[i].reachable, slots[i + 1].z);
    }
    return true;
}

// Both sides start at the apex, the last corner that is settled.
typedef struct {
    slot *slots;
    size_t first[2], end[2];
    tw_profile *profile;
} funnel;

// Positive when `c` lies beyond line ab as seen from a side: above for the floor, else below.
static double beyond(int side, tw_xy a, tw_xy b, tw_xy c) {
    double cross = tw_xy_cross(tw_xy_sub(b, a), tw_xy_sub(c, a));
    return side == FLOOR ? cross : -cross;
}

static inline void narrow(funnel *string, int side, tw_xy point) {
    slot *slots = string->slots;
    size_t *first = string->first, *end = string->end;
    int other = 1 - side;
    while (end[side] - first[side] > 1 && beyond(side, slots[end[side] - 2].chains[side],
                                                 slots[end[side] - 1].chains[side], point) >= 0) {
        end[side]--;
    }
    while (end[side] - first[side] == 1 && end[other] - first[other] > 1 &&
           slots[first[other] + 1].chains[other].x < point.x &&
           beyond(side, slots[first[other]].chains[other], slots[first[other] + 1].chains[other],
                  point) > 0) {
        tw_xy apex = slots[++first[other]].chains[other];
        slots[first[side]].chains[side] = apex;
        string->profile->items[string->profile->count++] = apex;
    }
    slots[end[side]++].chains[side] = point;
}

static void pull_taut(const tw_section *section, slot *slots, tw_xy from, tw_xy to, double room_m,
                      tw_profile *profile) {
    const tw_gate *gates = section->gates.items;
    funnel string = {slots, {0, 0}, {1, 1}, profile};
    slots[0].chains[FLOOR] = slots[0].chains[CEILING] = profile->items[profile->count++] = from;
    for (size_t i = 0; i < section->gates.count;) {
        double s_m = gates[i].s_m;
        tw_range open = {-INFINITY, INFINITY};
        for (; i < section->gates.count && gates[i].s_m < s_m + SAME_PLACE_M; i++) {
            open = (tw_range){tw_max(open.low, slots[i].open.low),
                              tw_min(open.high, slots[i].open.high)};
        }
        double to_end_m = tw_min(s_m - from.x, to.x - s_m);
        if (to_end_m > SAME_PLACE_M) {
            double inset_m =
                tw_clamp((open.high - open.low) / 4, 0, tw_min(room_m, ROOM_SLOPE * to_end_m));
            narrow(&string, FLOOR, (tw_xy){s_m, open.low + inset_m});
            if (open.high < INFINITY) {
                narrow(&string, CEILING, (tw_xy){s_m, tw_max(open.high - inset_m, open.low)});
            }
        }
    }
    narrow(&string, FLOOR, to);
    narrow(&string, CEILING, to);
    for (size_t i = string.first[FLOOR] + 1; i < string.end[FLOOR]; i++) {
        profile->items[profile->count++] = slots[i].chains[FLOOR];
    }
}

bool tw_profile_find(const tw_section *section, const tw_height_limits *limits, double from_z,
                     double to_z, double room_m, tw_profile *profile) {
    size_t count = section->gates.count;
    profile->count = 0;
    if (!tw_arena_grow(section->arena, &profile->work, &profile->work_capacity, count + 2,
                       sizeof(slot)) ||
        !tw_arena_grow(section->arena, &profile->items, &profile->capacity, 2 * count + 2,
                       sizeof(tw_xy))) {
        return false;
    }
    slot *slots = profile->work;
    tw_heights heights = tw_heights_of(from_z, from_z);
    bool possible = section->blocks.count
                        ? find_any(section, limits, from_z, to_z, slots)
                        : tw_heights_carry(section, 0, count - 1, limits, &heights) &&
                              tw_heights_gap_m(&heights, to_z) <= SAME_PLACE_M;
    if (possible) {
        const tw_gate *gates = section->gates.items;
        for (size_t i = 0; i < count; i++) {
            slots[i].open = tw_gate_opening(section, &gates[i], limits->agl,
                                            section->blocks.count ? slots[i].z : 0);
        }
        pull_taut(section, slots, (tw_xy){gates[0].s_m, from_z},
                  (tw_xy){gates[count - 1].s_m, to_z}, room_m, profile);
    }
    return true;
}

double tw_profile_length_m(const tw_profile *profile) {
    double length_m = 0;
    for (size_t i = 1; i < profile->count; i++) {
        length_m += tw_xy_distance(profile->items[i - 1], profile->items[i]);
    }
    return length_m;
}

double tw_profile_height(const tw_profile *profile, double s_m) {
    size_t low = 0, high = profile->count - 1;
    while (high - low > 1) {
        size_t middle = (low + high) / 2;
        *(profile->items[middle].x <= s_m ? &low : &high) = middle;
    }
    tw_xy a = profile->items[low], b = profile->items[high];
    return b.x > a.x ? tw_mix(a.y, b.y, tw_clamp((s_m - a.x) / (b.x - a.x), 0, 1)) : b.y;
}

bool tw_profile_lift(const tw_profile *profile, const tw_track *flat, tw_arena *arena,
                     tw_track *track) {
    size_t next = 1;
    double start_m = profile->items[0].x, z = profile->items[0].y;
    for (size_t i = 0; i < flat->count; start_m += flat->items[i++].length_m) {
        const tw_segment *segment = &flat->items[i];
        for (double done_m = 0; done_m < segment->length_m;) {
            while (next < profile->count &&
                   profile->items[next].x - start_m <= done_m + SAME_PLACE_M) {
                next++;
            }
            bool splits = next < profile->count &&
                          profile->items[next].x - start_m < segment->length_m - SAME_PLACE_M;
            double to_m = splits ? profile->items[next].x - start_m : segment->length_m;
            tw_segment part = tw_arc_segment(
                tw_pose_advance(segment->from, segment->curvature, done_m), segment->curvature,
                to_m - done_m, z, tw_profile_height(profile, start_m + to_m));
            if (!TW_PUSH(arena, track, part)) {
                return false;
            }
            z = part.to_z;
            done_m = to_m;
        }
    }
    return true;
}
