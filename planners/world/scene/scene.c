#include "planners/world/scene.h"

#include "planners/world/scene/dilation.h"
#include "planners/world/scene/ground.h"
#include "planners/world/scene/ground_transit.h"
#include "planners/world/scene/traffic.h"

// What a check of one line may give away on rough ground.
static const double LINE_TOLERANCE_M = 0.03;
// Beyond the sagitta: rounding of positions, and the error of the patches.
static const double POSITION_GUARD_M = 0.01;
static const tw_range ANY_HEIGHT = {-INFINITY, INFINITY};

struct tw_scene {
    tw_frame frame;
    tw_box box;
    tw_range agl;
    double sagitta_m;
    tw_patches patches;
    tw_dilation dilation;
    tw_scene_zones zones, penalties;
    size_t *closed, closed_count; // the penalty zones that are closed
    tw_scene_traffic traffic;
    tw_section line; // reused by each check of a line
    bool out_of_memory;
};

// Level ground is the same under the whole tube, and is nearest straight below.
static bool dilate_ground(tw_scene *scene, const tw_rules *rules, tw_tracking_error tube) {
    if (scene->patches.terrain->flat || (tube.horizontal_m == 0 && !rules->nearest)) {
        return true;
    }
    tw_ground_reach reach = {.radius_m = tube.horizontal_m};
    if (rules->nearest) {
        reach.floor_m = tw_max(rules->min_agl_m, 0) + TW_GUARD_M;
        reach.ceiling_m = isfinite(rules->max_agl_m) ? rules->max_agl_m - TW_GUARD_M : 0;
    }
    scene->patches.dilation = &scene->dilation;
    scene->patches.reach_m =
        tw_ground_reach_m(&reach) + tw_min(reach.ceiling_m, TW_FURTHEST_WITNESS_M);
    return tw_dilation_init(&scene->dilation, &scene->patches, reach);
}

bool tw_scene_create(tw_arena *arena, const tw_airspace *airspace, const tw_rules *rules,
                     tw_tracking_error tube, const tw_frame *frame, tw_box box, double depart_s,
                     tw_scene **scene, tw_error *error) {
    tw_scene *made = TW_NEW(arena, tw_scene, 1);
    if (!made) {
        return tw_no_memory(error);
    }
    *made = (tw_scene){.frame = *frame,
                       .box = box,
                       .agl = {rules->min_agl_m + tube.vertical_m + TW_GUARD_M,
                               rules->max_agl_m - tube.vertical_m - TW_GUARD_M},
                       .sagitta_m = TW_CHORD_SAGITTA_M,
                       .line = {.arena = arena}};
    tw_xy furthest = {tw_max(-box.min.x, box.max.x), tw_max(-box.min.y, box.max.y)};
    tw_scene_setup setup = {airspace, rules, &made->frame, box, tw_frame_scale(frame, furthest),
                            depart_s, tube};
    if (!tw_patches_init(&made->patches, arena, airspace->terrain, &made->frame, box) ||
        !dilate_ground(made, rules, tube) ||
        !tw_scene_zones_init(&made->zones, arena, &setup, false) ||
        !tw_scene_zones_init(&made->penalties, arena, &setup, true) ||
        !tw_scene_traffic_init(&made->traffic, arena, &setup)) {
        return tw_no_memory(error);
    }
    made->closed = TW_NEW(arena, size_t, made->penalties.count);
    if (!made->closed) {
        return tw_no_memory(error);
    }
    *scene = made;
    return true;
}

bool tw_scene_intact(const tw_scene *scene, tw_error *error) {
    return scene->out_of_memory || scene->patches.out_of_memory ||
                   scene->zones.drawing->out_of_memory
               ? tw_no_memory(error)
               : tw_terrain_intact(scene->patches.terrain, error);
}

void tw_scene_allow_sagitta(tw_scene *scene, double sagitta_m) {
    scene->sagitta_m = sagitta_m;
}

const tw_frame *tw_scene_frame(const tw_scene *scene) {
    return &scene->frame;
}

tw_box tw_scene_box(const tw_scene *scene) {
    return scene->box;
}

tw_range tw_scene_agl(const tw_scene *scene) {
    return scene->agl;
}

size_t tw_scene_obstacle_count(const tw_scene *scene) {
    return scene->zones.count + scene->closed_count;
}

const tw_obstacle *tw_scene_obstacle(const tw_scene *scene, size_t index) {
    return index < scene->zones.count
               ? &tw_scene_zone_drawn(&scene->zones, index)->shape.obstacle
               : &scene->penalties.items[scene->closed[index - scene->zones.count]].shape.obstacle;
}

const tw_obstacle *tw_scene_first_wall(const tw_scene *scene, tw_xy a, tw_xy b, double sagitta_m) {
    return tw_scene_zones_first_wall(&scene->zones, a, b,
                                     tw_max(sagitta_m, scene->sagitta_m) + POSITION_GUARD_M);
}

double tw_scene_ground_m(tw_scene *scene, tw_xy point) {
    return tw_box_holds(scene->box, point) ? tw_ground_height_m(&scene->patches, point) : NAN;
}

tw_lanes tw_scene_ground_round(tw_scene *scene, tw_xy point, tw_xy out) {
    tw_lanes heights = {0};
    if (tw_box_holds(tw_box_grown(scene->box, -fabs(out.x) - fabs(out.y)), point) &&
        tw_ground_heights_round(&scene->patches, point, out, &heights)) {
        return heights;
    }
    for (int i = 0; i < 4; i++, out = tw_xy_left(out)) {
        heights[i] = (float)tw_scene_ground_m(scene, tw_xy_add(point, out));
    }
    return heights;
}

bool tw_scene_has_transits(const tw_scene *scene) {
    return !scene->patches.dilation && !scene->patches.terrain->flat;
}

tw_transit_verdict tw_scene_ground_transit(tw_scene *scene, const tw_even_chords *chords,
                                           const tw_height_limits *limits, tw_range from,
                                           tw_transit *transit) {
    double sagitta_m = tw_max(chords->sagitta_m, scene->sagitta_m) + POSITION_GUARD_M;
    return !tw_scene_has_transits(scene) ? TW_TRANSIT_UNTOLD
                                         : tw_ground_transit(&scene->patches, scene->box, chords,
                                                             sagitta_m, limits, from, transit);
}

bool tw_scene_is_bare(const tw_scene *scene) {
    return scene->zones.count + scene->penalties.count + scene->traffic.count == 0;
}

static bool zones_change(const tw_scene_zones *zones, double until_s) {
    for (size_t i = 0; i < zones->count; i++) {
        const tw_obstacle *zone = &zones->items[i].shape.obstacle;
        if (zone->from_s <= until_s && (zone->from_s > 0 || zone->until_s < until_s ||
                                        zones->items[i].margin_growth_mps > 0)) {
            return true;
        }
    }
    return false;
}

bool tw_scene_changes(const tw_scene *scene, double until_s) {
    return scene->traffic.count > 0 || zones_change(&scene->zones, until_s) ||
           zones_change(&scene->penalties, until_s);
}

bool tw_scene_ground_is_gentle(tw_scene *scene, tw_xy a, tw_xy b, double sagitta_m) {
    sagitta_m = tw_max(sagitta_m, scene->sagitta_m) + POSITION_GUARD_M;
    tw_range ground = tw_ground_extent(&scene->patches, a, b, sagitta_m);
    if (!isfinite(ground.high) || scene->patches.terrain->flat) {
        return isfinite(ground.high);
    }
    // At worst, all of the relief is in one cell.
    tw_xy per_m = tw_patch_at(&scene->patches, tw_xy_mix(a, b, 0.5))->views->cells_per_m;
    return 3 * (ground.high - ground.low) * (per_m.x + per_m.y) * sagitta_m <
           scene->agl.high - scene->agl.low;
}

static tw_chord guarded(const tw_scene *scene, const tw_chord *chord) {
    tw_chord wider = *chord;
    wider.sagitta_m = tw_max(chord->sagitta_m, scene->sagitta_m) + POSITION_GUARD_M;
    return wider;
}

static bool cut_blocks(tw_scene *scene, const tw_chord *chord, tw_section *section) {
    bool open =
        tw_box_holds(scene->box, chord->a) && tw_box_holds(scene->box, chord->b) &&
        (chord->in_open ||
         ((scene->zones.count == 0 || tw_scene_zones_cut(&scene->zones, chord, section)) &&
          (scene->penalties.count == 0 ||
           tw_scene_tolls_cut(&scene->penalties, chord, true, section)) &&
          (scene->traffic.count == 0 || tw_scene_traffic_cut(&scene->traffic, chord, section))));
    scene->out_of_memory |= section->out_of_memory;
    return open;
}

bool tw_scene_cut_blocks(tw_scene *scene, const tw_chord *chord, tw_section *section) {
    tw_chord wider = guarded(scene, chord);
    return cut_blocks(scene, &wider, section);
}

static bool cut_ground(tw_scene *scene, const tw_chord *chord, size_t first_block,
                       tw_section *section) {
    size_t first_gate = section->gates.count;
    // To pass under a floor that follows the ground, the gates must bound the ground below.
    bool sideways = scene->dilation.reach.ceiling_m > 0;
    for (size_t i = first_block; sideways && i < section->blocks.count; i++) {
        sideways = !section->blocks.items[i].floor.agl;
    }
    bool known =
        tw_ground_cut(&scene->patches, chord, sideways, section) &&
        (section->blocks.count == first_block || tw_section_join(section, first_gate, first_block));
    scene->out_of_memory |= section->out_of_memory;
    return known;
}

bool tw_scene_cut(tw_scene *scene, const tw_chord *chord, tw_section *section) {
    size_t first_block = section->blocks.count;
    tw_chord wider = guarded(scene, chord);
    return cut_blocks(scene, &wider, section) && cut_ground(scene, &wider, first_block, section);
}

// Whether a line from height `from_z` to `to_z` passes all the gates of a section over [0, 1].
static bool line_passes(const tw_section *section, tw_range agl, double from_z, double to_z) {
    const tw_gate *gates = section->gates.items, *end = gates + section->gates.count;
    for (const tw_gate *gate = gates; gate < end; gate++) {
        double z = tw_mix(from_z, to_z, gate->s_m);
        if (!(z >= gate->high + agl.low && z <= gate->low + agl.high)) {
            return false;
        }
    }
    for (size_t i = 0; i < section->blocks.count; i++) {
        bool under = true, over = true;
        for (const tw_gate *gate = gates; gate < end; gate++) {
            if (tw_block_covers(&section->blocks.items[i], gate)) {
                tw_range taken = tw_block_heights(&section->blocks.items[i], gate);
                under &= tw_mix(from_z, to_z, gate->s_m) <= taken.low;
                over &= tw_mix(from_z, to_z, gate->s_m) >= taken.high;
            }
        }
        if (!under && !over) {
            return false;
        }
    }
    return true;
}

static tw_chord chord_of(tw_xyzt a, tw_xyzt b, double sagitta_m) {
    return (tw_chord){{a.x, a.y}, {b.x, b.y},       0,    1, {a.t, a.t}, {b.t, b.t},
                      sagitta_m,  LINE_TOLERANCE_M, false};
}

// With `quick`, the answer is true only if the pyramids alone show it.
static bool line_clear(tw_scene *scene, tw_xyzt a, tw_xyzt b, double sagitta_m, bool quick) {
    tw_chord chord = chord_of(a, b, tw_max(sagitta_m, scene->sagitta_m) + POSITION_GUARD_M);
    tw_section *section = &scene->line;
    tw_section_reset(section);
    if (!cut_blocks(scene, &chord, section)) {
        return false;
    }
    if (section->blocks.count == 0) {
        tw_range ground = tw_ground_extent(&scene->patches, chord.a, chord.b, chord.sagitta_m);
        if (tw_min(a.z, b.z) >= ground.high + scene->agl.low &&
            tw_max(a.z, b.z) <= ground.low + scene->agl.high) {
            return true;
        }
    }
    return !quick && cut_ground(scene, &chord, 0, section) &&
           line_passes(section, scene->agl, a.z, b.z);
}

double tw_scene_ground_reach_m(const tw_scene *scene) {
    return tw_ground_reach_m(&scene->dilation.reach);
}

tw_range tw_scene_band(tw_scene *scene, tw_xy point) {
    double ground_m = tw_scene_ground_m(scene, point);
    tw_range ground = {ground_m, ground_m};
    if (scene->patches.dilation && !isnan(ground_m)) {
        tw_xyzt at = {point.x, point.y, 0, 0};
        tw_chord spot = chord_of(at, at, 0);
        tw_section_reset(&scene->line);
        ground = cut_ground(scene, &spot, 0, &scene->line)
                     ? (tw_range){scene->line.gates.items->low, scene->line.gates.items->high}
                     : (tw_range){NAN, NAN};
    }
    return (tw_range){ground.high + scene->agl.low, ground.low + scene->agl.high};
}

// A quick test that turns most blocked places away. It lets through more than tw_scene_band does.
static bool in_band(tw_scene *scene, tw_xyzt point) {
    double agl_m = point.z - tw_scene_ground_m(scene, (tw_xy){point.x, point.y});
    return agl_m >= scene->agl.low &&
           (agl_m <= scene->agl.high || scene->dilation.reach.ceiling_m > 0);
}

bool tw_scene_clear(tw_scene *scene, tw_xyzt a, tw_xyzt b) {
    // Long lines go in halves, so that one that fails does so early.
    double length_m = tw_xy_distance((tw_xy){a.x, a.y}, (tw_xy){b.x, b.y});
    if (length_m > TW_PATCH_M / 2 && !scene->patches.terrain->flat) {
        tw_xyzt middle = tw_xyzt_mix(a, b, 0.5);
        return in_band(scene, middle) && tw_scene_clear(scene, a, middle) &&
               tw_scene_clear(scene, middle, b);
    }
    return line_clear(scene, a, b, 0, false);
}

bool tw_scene_flown_clear(tw_scene *scene, const tw_xyzt *points, size_t count, double offset_s) {
    tw_section *section = &scene->line;
    for (size_t i = 1; i < count; i++) {
        tw_xyzt a = points[i - 1], b = points[i];
        a.t += offset_s;
        b.t += offset_s;
        tw_chord chord = chord_of(a, b, TW_CHORD_SAGITTA_M - TW_GUARD_M / 2);
        tw_section_reset(section);
        if (!cut_blocks(scene, &chord, section)) {
            return false;
        }
        for (size_t k = 0; k < section->blocks.count; k++) {
            section->blocks.items[k].floor.metres += TW_GUARD_M / 2;
            section->blocks.items[k].ceiling.metres -= TW_GUARD_M / 2;
        }
        chord.sagitta_m = POSITION_GUARD_M;
        if (section->blocks.count && !(cut_ground(scene, &chord, 0, section) &&
                                       line_passes(section, ANY_HEIGHT, a.z, b.z))) {
            return false;
        }
    }
    return true;
}

// An arc is halved until its chord is clear with room for the whole sagitta, or is as good as the
// arc.
static bool arc_clear(tw_scene *scene, tw_xyzt a, tw_xyzt b, double curvature, double turn) {
    double sagitta_m = turn * turn / (8 * fabs(curvature));
    if (sagitta_m <= TW_CHORD_SAGITTA_M) {
        return line_clear(scene, a, b, 0, false);
    }
    // On a chord, the aircraft is also a little ahead or behind; the extra fifth covers that.
    if (turn <= M_PI_4 && line_clear(scene, a, b, 1.2 * sagitta_m, true)) {
        return true;
    }
    tw_xyzt middle = tw_xyzt_mix(a, b, 0.5);
    double outward = copysign(tan(turn / 4) / 2, curvature);
    middle.x += (b.y - a.y) * outward;
    middle.y -= (b.x - a.x) * outward;
    return in_band(scene, middle) && arc_clear(scene, a, middle, curvature, turn / 2) &&
           arc_clear(scene, middle, b, curvature, turn / 2);
}

bool tw_scene_segment_clear(tw_scene *scene, const tw_segment *segment, tw_range times_s) {
    double turn = fabs(segment->curvature) * segment->length_m;
    int parts = 1 + (int)(turn / M_PI);
    tw_xyzt from = {segment->from.x, segment->from.y, segment->from_z, times_s.low};
    for (int i = 1; i <= parts; i++) {
        double share = (double)i / parts;
        tw_pose pose =
            tw_pose_advance(segment->from, segment->curvature, segment->length_m * share);
        tw_xyzt to = {pose.x, pose.y, tw_mix(segment->from_z, segment->to_z, share),
                      tw_mix(times_s.low, times_s.high, share)};
        if (!in_band(scene, to) ||
            !(turn > 0 ? arc_clear(scene, from, to, segment->curvature, turn / parts)
                       : tw_scene_clear(scene, from, to))) {
            return false;
        }
        from = to;
    }
    return true;
}

tw_xy tw_scene_step_aside(tw_scene *scene, tw_xyzt point, double room_m, double reach_m) {
    enum {
        PUSHES = 4
    };
    tw_xy from = {point.x, point.y};
    double ground_m = tw_scene_ground_m(scene, from);
    room_m += scene->sagitta_m + POSITION_GUARD_M;
    for (int push = 0; push < PUSHES; push++) {
        if (!tw_scene_zones_repel(&scene->zones, &point, ground_m, room_m, reach_m)) {
            tw_xy to = {point.x, point.y};
            return tw_xy_distance(from, to) <= reach_m ? to : from;
        }
    }
    return from;
}

size_t tw_scene_penalty_count(const tw_scene *scene) {
    return scene->penalties.count;
}

void tw_scene_open_penalties(tw_scene *scene) {
    while (scene->closed_count) {
        scene->penalties.items[scene->closed[--scene->closed_count]].closed = false;
    }
}

void tw_scene_close_penalty(tw_scene *scene, size_t zone, bool closed) {
    if (scene->penalties.items[zone].closed == closed) {
        return;
    }
    scene->penalties.items[zone].closed = closed;
    if (closed) {
        scene->closed[scene->closed_count++] = zone;
        return;
    }
    size_t at = 0;
    while (scene->closed[at] != zone) {
        at++;
    }
    scene->closed[at] = scene->closed[--scene->closed_count];
}

double tw_scene_penalty(tw_scene *scene, tw_xyzt a, tw_xyzt b, bool *entered) {
    tw_chord chord = chord_of(a, b, 0);
    tw_section *section = &scene->line;
    tw_section_reset(section);
    double penalty = 0;
    if (tw_scene_tolls_cut(&scene->penalties, &chord, false, section) && section->tolls.count &&
        cut_ground(scene, &chord, 0, section)) {
        for (size_t i = 0; i < section->tolls.count; i++) {
            const tw_toll *toll = &section->tolls.items[i];
            double share = tw_toll_length_m(section, toll, a.z, b.z);
            penalty += toll->penalty * share;
            if (entered && share > 0) {
                entered[toll->zone] = true;
            }
        }
    }
    scene->out_of_memory |= section->out_of_memory;
    return penalty;
}
