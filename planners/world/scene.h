// The airspace as one flight's planner sees it: in a local frame, indexed, and with every rule
// tightened by a small guard, so that what is clear here is still clear once it has been cut into
// straight lines and rounded. It caches as it is asked, so one thread uses it at a time.
#pragma once

#include "planners/base/lanes.h"
#include "planners/world/airspace.h"
#include "planners/world/frame.h"
#include "planners/world/section.h"
#include "planners/world/track.h"
#include "planners/world/transit.h"

// The guard on heights and on distances from zones and traffic.
#define TW_GUARD_M 0.2
// How far a plan's straight lines may lie from the curves they stand for.
#define TW_CHORD_SAGITTA_M 0.05

typedef struct tw_scene tw_scene;

// Nothing outside `box` is clear, and a place is clear only if the whole of `tube` round it is, so
// planners treat the aircraft as a point that is on time. Times count from `depart_s`. The scene
// lives in `arena` and borrows the airspace.
bool tw_scene_create(tw_arena *arena, const tw_airspace *airspace, const tw_rules *rules,
                     tw_tracking_error tube, const tw_frame *frame, tw_box box, double depart_s,
                     tw_scene **scene, tw_error *error);

// False if memory ran out or a tile could not be loaded while the scene was being asked. Whatever
// it could not look at, it called blocked.
bool tw_scene_intact(const tw_scene *scene, tw_error *error);

// Allows from now on for a plan that strays this far to the side; at first, TW_CHORD_SAGITTA_M.
void tw_scene_allow_sagitta(tw_scene *scene, double sagitta_m);

const tw_frame *tw_scene_frame(const tw_scene *scene);
tw_box tw_scene_box(const tw_scene *scene);
// The guarded band of heights above level ground, less the tube's height.
tw_range tw_scene_agl(const tw_scene *scene);

// Metres AMSL, or NaN where the ground is unknown.
double tw_scene_ground_m(tw_scene *scene, tw_xy point);

// The same at `out` from a point, and at that offset turned left by one, two and three quarters.
// The places are only met to within a metre, so this is for guiding searches.
tw_lanes tw_scene_ground_round(tw_scene *scene, tw_xy point, tw_xy out);

// The AMSL heights that keep the tube in the band at a place. NaN where the ground is unknown.
tw_range tw_scene_band(tw_scene *scene, tw_xy point);
// How far to the side the ground can matter to the band: 0 for a line that is measured vertically.
double tw_scene_ground_reach_m(const tw_scene *scene);

// Whether the whole straight line keeps to the band and clear of zones and traffic, when flown
// steadily from a.t to b.t. This is a bound, not a sampling. The ends may be equal.
bool tw_scene_clear(tw_scene *scene, tw_xyzt a, tw_xyzt b);

// The same for a segment that is entered and left at these times.
bool tw_scene_segment_clear(tw_scene *scene, const tw_segment *segment, tw_range times_s);

// Whether the finished lines of a route, flown `offset_s` later than their times say, keep clear of
// zones and traffic. They may use up half of the guard, and the band is not looked at.
bool tw_scene_flown_clear(tw_scene *scene, const tw_xyzt *points, size_t count, double offset_s);

// A quick test that the ground within `sagitta_m` of a line is known, comes from one tile, and is
// nowhere so steep that the sagitta would use up the band. It may say no when all that holds.
bool tw_scene_ground_is_gentle(tw_scene *scene, tw_xy a, tw_xy b, double sagitta_m);

// Appends a chord's side view. False if no height at all gets through, and then `section` is
// incomplete. The section's arena must be the scene's.
bool tw_scene_cut(tw_scene *scene, const tw_chord *chord, tw_section *section);
// The same for zones and traffic alone: it appends blocks but no gates.
bool tw_scene_cut_blocks(tw_scene *scene, const tw_chord *chord, tw_section *section);

// Whether tw_scene_ground_transit can tell anything. Level ground is as quickly cut, and a tube
// needs the ground beside the track.
bool tw_scene_has_transits(const tw_scene *scene);
// What the ground alone asks of a flight along some chords that sets out at one of the heights
// `from`. It bounds the ground as a cut does, but is far quicker. It leaves ground near a
// void or the edge of a tile untold. The transit is only whole if it is open.
tw_transit_verdict tw_scene_ground_transit(tw_scene *scene, const tw_even_chords *chords,
                                           const tw_height_limits *limits, tw_range from,
                                           tw_transit *transit);

// Whether the scene has no zone of any kind, and no traffic.
bool tw_scene_is_bare(const tw_scene *scene);

// Whether anything moves, comes or goes between departure and `until_s`.
bool tw_scene_changes(const tw_scene *scene, double until_s);

// Moves a point sideways, by at most `reach_m`, until it is `room_m` clear of the zones that are
// there at its height and time. It stays where it is if that cannot be done.
tw_xy tw_scene_step_aside(tw_scene *scene, tw_xyzt point, double room_m, double reach_m);

// Penalty zones are no obstacles. A cut lists them as tolls, unless they have been closed: a closed
// one is forbidden like any other zone, but with no margin. All are open at first.
size_t tw_scene_penalty_count(const tw_scene *scene);
void tw_scene_open_penalties(tw_scene *scene);
void tw_scene_close_penalty(tw_scene *scene, size_t zone, bool closed);

// The mean penalty along a straight line, whose ends may be equal. Unless it is null, `entered` has
// a flag for each penalty zone, and those of the zones that the line enters are set.
double tw_scene_penalty(tw_scene *scene, tw_xyzt a, tw_xyzt b, bool *entered);

// A zone in the frame, where it is at time 0.
typedef struct {
    const tw_zone *zone;
    const tw_xy *points;       // of all rings; none for a circle
    const uint32_t *ring_ends; // ring i ends before points[ring_ends[i]]
    size_t ring_count;
    tw_xy centre; // of the circle, or of one that holds the polygon
    double radius_m;
    double margin_m; // the guarded distance to keep from its edge, with the tube's radius
    tw_xy velocity_mps;
    double slip_s;          // the aircraft may meet it where it is this much earlier or later
    double from_s, until_s; // widened by `slip_s`
    bool outside; // what lies outside the shape is forbidden: a fence, or an inverted zone
} tw_obstacle;

// The zones that can matter inside the box, with the penalty zones that are closed.
size_t tw_scene_obstacle_count(const tw_scene *scene);
const tw_obstacle *tw_scene_obstacle(const tw_scene *scene, size_t index);

// The first obstacle that a line meets, of those that leave no height free at time 0; null if there
// is none. The line may stray by `sagitta_m`. This guides searches, and is no check that a line is
// clear.
const tw_obstacle *tw_scene_first_wall(const tw_scene *scene, tw_xy a, tw_xy b, double sagitta_m);

// Distance from above to the obstacle's edge at `t_s`, negative on the forbidden side. `nearest`,
// the closest point of the edge, may be null.
double tw_obstacle_distance_m(const tw_obstacle *obstacle, tw_xy point, double t_s, tw_xy *nearest);
