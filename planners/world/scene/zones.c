#include "planners/world/scene/zones.h"

#include <stdlib.h>

static const tw_altitude BOTTOM = {-INFINITY, false}, TOP = {INFINITY, false};
// Covers the rounding of times to milliseconds.
static const double TIME_GUARD_S = 0.01;
// Of the guard, this much is left for when a chord's own sagitta has been added.
static const double SIDE_GUARD_M = TW_GUARD_M - TW_CHORD_SAGITTA_M;

// A moving zone is swept over the aircraft's error in time, in steps of about this length.
static const double SWEEP_STEP_M = 4, MOST_SWEEP_STEPS = 32;

// The first part of a line that is searched for walls.
static const double FIRST_LOOK_M = 40;

static bool moves(const tw_zone *zone) {
    return isfinite(zone->from_s) && (zone->velocity_mps.x != 0 || zone->velocity_mps.y != 0);
}

// A limit moved by `shift_m`, or made infinite if it is then surely outside the band.
static tw_altitude limit_in_band(const tw_scene_setup *setup, tw_altitude limit, double shift_m) {
    const tw_terrain *terrain = setup->airspace->terrain;
    limit.metres += shift_m;
    double agl_m = limit.agl ? limit.metres : terrain->flat ? limit.metres - terrain->flat_m : NAN;
    // Beside a slope, an aircraft that is near enough to the ground can be any height over it.
    double top_m = setup->rules->nearest && !terrain->flat ? INFINITY : setup->rules->max_agl_m;
    double inset_m = setup->tube.vertical_m + TW_GUARD_M;
    return agl_m <= setup->rules->min_agl_m + inset_m ? BOTTOM
           : agl_m >= top_m - inset_m                 ? TOP
                                                      : limit;
}

// Sets all but the geometry. False for a zone that cannot matter at any place.
static bool set_limits(const tw_scene_setup *setup, const tw_zone *zone, tw_scene_zone *made) {
    // A penalty is a price on the planned line, and no promise, so the tube does not apply to it.
    tw_tracking_error tube = zone->has_penalty ? (tw_tracking_error){0} : setup->tube;
    double margin_m = zone->has_penalty ? 0 : setup->rules->zone_m + tube.vertical_m + TW_GUARD_M;
    *made = (tw_scene_zone){.floor = BOTTOM, .ceiling = TOP, .below = BOTTOM, .above = TOP};
    made->shape.obstacle = (tw_obstacle){
        .zone = zone,
        .margin_m = zone->has_penalty
                        ? 0
                        : (setup->rules->zone_m + tube.horizontal_m) * setup->scale + SIDE_GUARD_M,
        .slip_s = tube.time_s,
        .from_s = zone->from_s - setup->depart_s - tube.time_s - TIME_GUARD_S,
        .until_s = zone->until_s - setup->depart_s + tube.time_s + TIME_GUARD_S,
        .outside = zone->keep_in != zone->inverted};
    if (zone->keep_in) {
        made->below = limit_in_band(setup, zone->floor, margin_m);
        made->above = limit_in_band(setup, zone->ceiling, -margin_m);
    } else {
        made->floor = limit_in_band(setup, zone->floor, -margin_m);
        made->ceiling = limit_in_band(setup, zone->ceiling, margin_m);
    }
    return made->floor.metres < INFINITY && made->ceiling.metres > -INFINITY &&
           made->shape.obstacle.until_s >= 0 && made->shape.obstacle.from_s <= TW_MAX_DURATION_S;
}

static bool may_reach_box(const tw_scene_setup *setup, const tw_zone *zone) {
    if (zone->keep_in || zone->inverted || moves(zone)) {
        return true;
    }
    double diameter_m = setup->frame->diameter_m;
    double box_m = tw_xy_length((tw_xy){tw_max(-setup->box.min.x, setup->box.max.x),
                                        tw_max(-setup->box.min.y, setup->box.max.y)});
    double reach_m =
        1.02 * (box_m + zone->radius_m + setup->rules->zone_m + setup->tube.horizontal_m);
    double frame_m = tw_xy_length(tw_frame_from_geo(setup->frame, zone->centre));
    return frame_m <= reach_m || diameter_m * atan(frame_m / diameter_m) <= reach_m;
}

static void set_motion(const tw_scene_setup *setup, tw_scene_zone *made) {
    tw_obstacle *obstacle = &made->shape.obstacle;
    const tw_zone *zone = obstacle->zone;
    tw_xy now = tw_frame_from_geo(setup->frame, tw_zone_drift(zone, zone->centre, setup->depart_s));
    tw_xy next =
        tw_frame_from_geo(setup->frame, tw_zone_drift(zone, zone->centre, setup->depart_s + 1));
    obstacle->velocity_mps = tw_xy_sub(next, now);
    // "East" is not one direction over a whole region. Leave room for any reading of it there.
    double speed_mps = tw_xy_length(zone->velocity_mps), earth_m = setup->frame->diameter_m / 2;
    double size_m = tw_xy_distance(setup->box.min, setup->box.max) / 4 + zone->radius_m;
    double turn = size_m / earth_m * tw_min(fabs(tan(zone->centre.lat * TW_RAD)) + 0.1, 10);
    made->margin_growth_mps = speed_mps * (turn + setup->scale - 1);
    obstacle->margin_m += made->margin_growth_mps * tw_clamp(-obstacle->from_s, 0, 600);
}

static bool is_indexed(const tw_scene_zone *zone) {
    const tw_obstacle *obstacle = &zone->shape.obstacle;
    return !obstacle->outside && !obstacle->zone->keep_in && !moves(obstacle->zone);
}

// Its place on a Z-order curve over the box, and then its index: sorting by this makes a good tree.
static uint64_t sort_key(tw_box box, const tw_scene_zone *zone, size_t index) {
    if (!is_indexed(zone)) {
        return (uint64_t)UINT32_MAX << 32 | index;
    }
    tw_xy centre = zone->shape.obstacle.centre;
    double shares[2] = {(centre.x - box.min.x) / (box.max.x - box.min.x),
                        (centre.y - box.min.y) / (box.max.y - box.min.y)};
    uint64_t key = 0;
    for (int axis = 0; axis < 2; axis++) {
        uint64_t bits = (uint64_t)(tw_clamp(shares[axis], 0, 1) * 32767);
        bits = (bits | bits << 8) & 0x00FF00FF;
        bits = (bits | bits << 4) & 0x0F0F0F0F;
        bits = (bits | bits << 2) & 0x33333333;
        key |= ((bits | bits << 1) & 0x55555555) << axis;
    }
    return key << 32 | index;
}

static int by_key(const void *left, const void *right) {
    uint64_t a = *(const uint64_t *)left, b = *(const uint64_t *)right;
    return (a > b) - (a < b);
}

static bool index_zones(tw_scene_zones *zones, tw_arena *arena, tw_box box,
                        const tw_scene_zone *unsorted) {
    uint64_t *keys = tw_arena_reserve(arena, zones->count, sizeof *keys);
    tw_box *leaves = tw_arena_reserve(arena, zones->count, sizeof *leaves);
    zones->items = tw_arena_reserve(arena, zones->count, sizeof *zones->items);
    if (!keys || !leaves || !zones->items) {
        return false;
    }
    for (size_t i = 0; i < zones->count; i++) {
        keys[i] = sort_key(box, &unsorted[i], i);
    }
    qsort(keys, zones->count, sizeof *keys, by_key);
    for (size_t i = 0; i < zones->count; i++) {
        const tw_scene_zone *zone = &unsorted[(uint32_t)keys[i]];
        zones->items[i] = *zone;
        if (is_indexed(zone)) {
            leaves[zones->indexed_count++] =
                tw_box_grown(zone->shape.box, zone->shape.obstacle.margin_m);
        }
    }
    return tw_box_tree_build(&zones->tree, arena, leaves, zones->indexed_count);
}

bool tw_scene_zones_init(tw_scene_zones *zones, tw_arena *arena, const tw_scene_setup *setup,
                         bool penalties) {
    const tw_airspace *airspace = setup->airspace;
    size_t wanted = 0;
    for (size_t i = 0; i < airspace->zone_count; i++) {
        wanted += airspace->zones[i].has_penalty == penalties;
    }
    tw_scene_zone *kept = tw_arena_reserve(arena, wanted, sizeof *kept);
    *zones = (tw_scene_zones){.drawing = TW_NEW(arena, tw_zone_drawing, 1)};
    if (!zones->drawing) {
        return false;
    }
    *zones->drawing = (tw_zone_drawing){arena, setup->frame, setup->box, false};
    for (size_t i = 0; kept && i < airspace->zone_count; i++) {
        const tw_zone *zone = &airspace->zones[i];
        tw_scene_zone *made = &kept[zones->count];
        if (zone->has_penalty != penalties || (penalties && zone->penalty == 0) ||
            !may_reach_box(setup, zone) || !set_limits(setup, zone, made)) {
            continue;
        }
        if (moves(zone)) {
            set_motion(setup, made);
        }
        made->is_sketch =
            !penalties && is_indexed(made) && tw_shape_enclose(&made->shape, setup->frame);
        if (!made->is_sketch &&
            !tw_shape_project(&made->shape, arena, setup->frame, setup->box, setup->depart_s)) {
            return false;
        }
        zones->count +=
            !is_indexed(made) ||
            tw_boxes_meet(tw_box_grown(made->shape.box, made->shape.obstacle.margin_m), setup->box);
    }
    return kept && index_zones(zones, arena, setup->box, kept);
}

const tw_scene_zone *tw_scene_zone_drawn(const tw_scene_zones *zones, size_t index) {
    tw_scene_zone *zone = &zones->items[index];
    if (!zone->is_sketch) {
        return zone;
    }
    tw_zone_drawing *drawing = zones->drawing;
    tw_shape shape = zone->shape;
    if (!tw_shape_project(&shape, drawing->arena, drawing->frame, drawing->box, 0)) {
        drawing->out_of_memory = true;
        return zone;
    }
    zone->shape = shape;
    zone->is_sketch = false;
    tw_box_tree_shrink(&zones->tree, index, tw_box_grown(shape.box, shape.obstacle.margin_m));
    return zone;
}

// The shares of a chord at which the aircraft may be there while the zone is active.
static tw_range active_shares(const tw_obstacle *obstacle, const tw_chord *chord) {
    tw_range early = {chord->a_time_s.low, chord->b_time_s.low},
             late = {chord->a_time_s.high, chord->b_time_s.high};
    if (late.high < obstacle->from_s || early.low > obstacle->until_s) {
        return (tw_range){1, 0};
    }
    return (tw_range){
        late.low >= obstacle->from_s ? 0 : (obstacle->from_s - late.low) / (late.high - late.low),
        early.high <= obstacle->until_s
            ? 1
            : (obstacle->until_s - early.low) / (early.high - early.low)};
}

// The shares of a chord, within `active`, that are on the zone's forbidden side or in its margin.
static inline void cross_zone(const tw_scene_zone *zone, const tw_chord *chord, tw_range active,
                              bool any, tw_crossings *crossings) {
    const tw_obstacle *obstacle = &zone->shape.obstacle;
    tw_xy a = chord->a, b = chord->b;
    double margin_m = obstacle->margin_m + chord->sagitta_m;
    if (zone->margin_growth_mps > 0) {
        // Seen from the zone, the aircraft still moves in a straight line.
        a = tw_xy_sub(a, tw_xy_scale(obstacle->velocity_mps,
                                     (chord->a_time_s.low + chord->a_time_s.high) / 2));
        b = tw_xy_sub(b, tw_xy_scale(obstacle->velocity_mps,
                                     (chord->b_time_s.low + chord->b_time_s.high) / 2));
        margin_m += tw_xy_length(obstacle->velocity_mps) * tw_chord_slack_s(chord) +
                    zone->margin_growth_mps * fabs(chord->b_time_s.high);
    }
    tw_shape_cross(&zone->shape, tw_xy_mix(a, b, active.low), tw_xy_mix(a, b, active.high),
                   margin_m, any, crossings);
    for (tw_range *each = crossings->items; each < crossings->items + crossings->count; each++) {
        *each = (tw_range){tw_mix(active.low, active.high, each->low),
                           tw_mix(active.low, active.high, each->high)};
    }
}

static inline bool add_blocks(const tw_scene_zone *zone, const tw_chord *chord,
                              const tw_crossings *crossings, tw_section *section) {
    for (size_t i = 0; i < crossings->count; i++) {
        if (!tw_section_block(section, chord, crossings->items[i], zone->floor, zone->ceiling)) {
            return false;
        }
    }
    return true;
}

// Adds the blocks of a moving zone for an aircraft that is late by any of `late_s`. The chord's
// slack grows the zone on all sides, so the range is halved until that costs little.
static bool cut_swept(const tw_scene_zone *zone, const tw_chord *chord, tw_range late_s,
                      tw_section *section) {
    tw_obstacle on_time = zone->shape.obstacle;
    on_time.from_s += on_time.slip_s;
    on_time.until_s -= on_time.slip_s;
    tw_chord late = *chord;
    late.a_time_s =
        (tw_range){chord->a_time_s.low + late_s.low, chord->a_time_s.high + late_s.high};
    late.b_time_s =
        (tw_range){chord->b_time_s.low + late_s.low, chord->b_time_s.high + late_s.high};
    tw_range active = active_shares(&on_time, &late);
    if (active.low > active.high) {
        return true;
    }
    double span_s = late_s.high - late_s.low, middle_s = late_s.low + span_s / 2;
    bool fine = span_s * tw_xy_length(on_time.velocity_mps) <= SWEEP_STEP_M ||
                span_s * MOST_SWEEP_STEPS <= 2.001 * on_time.slip_s;
    tw_crossings crossings;
    cross_zone(zone, &late, active, !fine, &crossings);
    if (!fine) {
        return crossings.count == 0 ||
               (cut_swept(zone, chord, (tw_range){late_s.low, middle_s}, section) &&
                cut_swept(zone, chord, (tw_range){middle_s, late_s.high}, section));
    }
    return add_blocks(zone, chord, &crossings, section);
}

static bool is_wall(const tw_scene_zone *zone) {
    return zone->floor.metres == -INFINITY && zone->ceiling.metres == INFINITY;
}

static bool cut_zone(const tw_scene_zone *zone, const tw_chord *chord, tw_section *section) {
    tw_range active = active_shares(&zone->shape.obstacle, chord);
    if (active.low > active.high) {
        return true;
    }
    if ((zone->below.metres > -INFINITY &&
         !tw_section_block(section, chord, active, BOTTOM, zone->below)) ||
        (zone->above.metres < INFINITY &&
         !tw_section_block(section, chord, active, zone->above, TOP))) {
        return false;
    }
    double slip_s = zone->shape.obstacle.slip_s;
    if (slip_s > 0 && zone->margin_growth_mps > 0) {
        return cut_swept(zone, chord, (tw_range){-slip_s, slip_s}, section);
    }
    tw_crossings crossings;
    cross_zone(zone, chord, active, is_wall(zone), &crossings);
    return add_blocks(zone, chord, &crossings, section);
}

static bool cut_toll(const tw_scene_zone *zone, size_t index, const tw_chord *chord,
                     tw_section *section) {
    tw_range active = active_shares(&zone->shape.obstacle, chord);
    if (active.low > active.high) {
        return true;
    }
    tw_crossings crossings;
    cross_zone(zone, chord, active, false, &crossings);
    for (size_t i = 0; i < crossings.count; i++) {
        tw_toll toll = {{tw_mix(chord->from_m, chord->to_m, crossings.items[i].low),
                         tw_mix(chord->from_m, chord->to_m, crossings.items[i].high), zone->floor,
                         zone->ceiling},
                        zone->shape.obstacle.zone->penalty,
                        index};
        section->out_of_memory |= !TW_PUSH(section->arena, &section->tolls, toll);
    }
    return !section->out_of_memory;
}

static bool cut_closed(const tw_scene_zone *zone, const tw_chord *chord, tw_section *section) {
    tw_scene_zone guarded = *zone;
    guarded.floor.metres -= TW_GUARD_M;
    guarded.ceiling.metres += TW_GUARD_M;
    return cut_zone(&guarded, chord, section);
}

// A visit to the zones that may lie within a margin of a segment.
typedef struct {
    tw_box_walk tree;
    const tw_scene_zones *zones;
    size_t unindexed;
} zone_walk;

static inline void zone_walk_start(zone_walk *walk, const tw_scene_zones *zones, tw_xy a, tw_xy b,
                                   double margin_m) {
    tw_box_walk_start(&walk->tree, &zones->tree, a, b, margin_m);
    walk->zones = zones;
    walk->unindexed = zones->indexed_count;
}

static inline const tw_scene_zone *zone_walk_next(zone_walk *walk) {
    size_t leaf;
    if (walk->unindexed < walk->zones->count) {
        return &walk->zones->items[walk->unindexed++];
    }
    return tw_box_walk_next(&walk->tree, &leaf) ? tw_scene_zone_drawn(walk->zones, leaf) : NULL;
}

bool tw_scene_zones_cut(const tw_scene_zones *zones, const tw_chord *chord, tw_section *section) {
    zone_walk walk;
    zone_walk_start(&walk, zones, chord->a, chord->b, chord->sagitta_m);
    for (const tw_scene_zone *zone; (zone = zone_walk_next(&walk));) {
        if (!cut_zone(zone, chord, section)) {
            return false;
        }
    }
    return true;
}

bool tw_scene_tolls_cut(const tw_scene_zones *zones, const tw_chord *chord, bool heed_closed,
                        tw_section *section) {
    zone_walk walk;
    zone_walk_start(&walk, zones, chord->a, chord->b, chord->sagitta_m);
    for (const tw_scene_zone *zone; (zone = zone_walk_next(&walk));) {
        if (!(heed_closed && zone->closed
                  ? cut_closed(zone, chord, section)
                  : cut_toll(zone, (size_t)(zone - zones->items), chord, section))) {
            return false;
        }
    }
    return true;
}

// The line is taken in parts that grow in length, since most that meet a wall do so early.
const tw_obstacle *tw_scene_zones_first_wall(const tw_scene_zones *zones, tw_xy a, tw_xy b,
                                             double sagitta_m) {
    const tw_obstacle *first = NULL;
    double first_at = INFINITY;
    tw_range part = {0, tw_min(FIRST_LOOK_M / tw_max(tw_xy_distance(a, b), 1), 1)};
    for (; !first && part.low < 1; part = (tw_range){part.high, tw_min(3 * part.high, 1)}) {
        tw_xy from = tw_xy_mix(a, b, part.low), to = tw_xy_mix(a, b, part.high);
        zone_walk walk;
        zone_walk_start(&walk, zones, from, to, sagitta_m);
        for (const tw_scene_zone *zone; (zone = zone_walk_next(&walk));) {
            const tw_obstacle *obstacle = &zone->shape.obstacle;
            if (!is_wall(zone) || obstacle->from_s > 0 || obstacle->until_s < 0) {
                continue;
            }
            tw_crossings crossings;
            tw_shape_cross(&zone->shape, from, to, obstacle->margin_m + sagitta_m, true,
                           &crossings);
            if (crossings.count && crossings.items->low < first_at) {
                first = obstacle;
                first_at = crossings.items->low;
            }
        }
    }
    return first;
}

bool tw_scene_zones_repel(const tw_scene_zones *zones, tw_xyzt *point, double ground_m,
                          double room_m, double reach_m) {
    tw_xy at = {point->x, point->y};
    zone_walk walk;
    zone_walk_start(&walk, zones, at, at, room_m);
    for (const tw_scene_zone *zone; (zone = zone_walk_next(&walk));) {
        const tw_obstacle *obstacle = &zone->shape.obstacle;
        tw_range taken =
            tw_block_heights(&(tw_block){.floor = zone->floor, .ceiling = zone->ceiling},
                             &(tw_gate){.low = ground_m, .high = ground_m});
        if (point->t < obstacle->from_s || point->t > obstacle->until_s || point->z < taken.low ||
            point->z > taken.high) {
            continue;
        }
        tw_xy moved = tw_xy_scale(obstacle->velocity_mps, point->t), seen = tw_xy_sub(at, moved);
        if (tw_shape_repel(&zone->shape,
                           obstacle->margin_m + zone->margin_growth_mps * point->t + room_m,
                           reach_m, &seen)) {
            point->x = seen.x + moved.x;
            point->y = seen.y + moved.y;
            return true;
        }
    }
    return false;
}
