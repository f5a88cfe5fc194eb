// Clearance from zones, by branch and bound. At each moment it is the larger of the room sideways
// and the room above or below; inside a fence, the smaller. A part of the path is dropped once a
// lower bound shows that it neither breaks the rule nor comes closer than what has been seen.
#include "planners/verify/outline.h"
#include "planners/verify/sections.h"
#include "planners/verify/survey.h"
#include "planners/verify/tube.h"

// The least clearance is found to within this, and looked for up to the horizon.
static const double MARGIN_PRECISION_M = 0.005, HORIZON_M = 100000;
// A route among zones mostly grazes one. So the first search looks only this far past the margin.
static const double FIRST_HORIZON_M = 1;
// A fence stands on the ground if its floor is no further above it than this.
static const double GROUNDED_M = 0.01;

// What setting up a frame or halving a path costs, beside looking at one edge.
enum {
    STEP_WORK = 30
};

// One zone against one section. A drifting zone stays still, and the path is traced backward.
typedef struct {
    tw_survey *survey;
    const tw_zone *zone;
    tw_tracking_error tube;
    double drift_mps;
    tw_range active_s; // on the plan's clock
    tw_frame frame;
    tw_outline outline;
    double required_m;
    double horizon_m;
    double closest_m; // the least clearance met at any point, from any zone
} zone_search;

typedef struct {
    double position;
    tw_point point;
    tw_xy at;
    double clearance_m; // a hint of where to look first; NaN until it is measured
} path_mark;

typedef enum {
    EITHER_SIDE,
    ALLOWED_SIDE,
    FORBIDDEN_SIDE
} edge_side;

// What is known of a part of the path, and so of all parts within it.
typedef struct {
    edge_side side;
    size_t edge_count; // only the outline's first edges can matter
} knowledge;

static bool forbids_outside(const tw_zone *zone) {
    return zone->keep_in != zone->inverted;
}

static tw_geo traced_back(const zone_search *search, const tw_point *point) {
    const tw_zone *zone = search->zone;
    double age_s = search->survey->path->plan->depart_s - zone->from_s + point->t_s;
    return tw_zone_drift(zone, tw_point_place(point), zone->from_s - age_s);
}

static path_mark mark_at(const zone_search *search, double position) {
    tw_point point = tw_plan_at(search->survey->path->plan, position);
    return (path_mark){position, point,
                       tw_frame_from_geo(&search->frame, traced_back(search, &point)), NAN};
}

// No more than this is travelled past the zone, seen from above. A drifting zone's frame stretches
// distant lengths, but not to double.
static double travel_m(const zone_search *search, tw_range positions, double duration_s) {
    double length_m = tw_path_length_m(search->survey->path, positions);
    return search->drift_mps > 0 ? 2 * length_m + search->drift_mps * duration_s
                                 : length_m * TW_FRAME_STRETCH;
}

// How far an error in time can carry a drifting zone from where the plan's clock has it.
static double slip_m(const zone_search *search) {
    return search->drift_mps * search->tube.time_s;
}

// Seen from a drifting zone, an aircraft that may be early or late sweeps a parallelogram along a
// chord. `*inner` is set to a point of it.
static double swept_distance_m(zone_search *search, const path_mark *a, const path_mark *b,
                               tw_xy *inner) {
    double slip_s = search->tube.time_s;
    tw_range late_s = {tw_clamp(search->active_s.low - b->point.t_s, -slip_s, slip_s),
                       tw_clamp(search->active_s.high - a->point.t_s, -slip_s, slip_s)};
    tw_xy corners[4];
    for (int i = 0; i < 4; i++) {
        tw_point point = i < 2 ? a->point : b->point;
        point.t_s += i == 0 || i == 3 ? late_s.low : late_s.high;
        corners[i] = tw_frame_from_geo(&search->frame, traced_back(search, &point));
    }
    *inner = corners[0];
    search->survey->work_left -= 4 * (STEP_WORK + (int64_t)search->outline.count);
    return tw_outline_quad_distance_m(&search->outline, corners);
}

// How far the marks lie apart, counting how the span of a drifting zone's places can change.
static double spread_m(const zone_search *search, const path_mark *a, const path_mark *b) {
    double slip_s = search->tube.time_s;
    bool clipped = slip_m(search) > 0 && (a->point.t_s - slip_s < search->active_s.low ||
                                          b->point.t_s + slip_s > search->active_s.high);
    return tw_xy_distance(a->at, b->at) +
           (clipped ? search->drift_mps * (b->point.t_s - a->point.t_s) : 0);
}

// Bounds on the room between the tube and the zone, seen from above.
static tw_range room_sideways_m(zone_search *search, const path_mark *a, const path_mark *b,
                                knowledge *known) {
    if (known->side == FORBIDDEN_SIDE) {
        return (tw_range){0, 0};
    }
    // A path lies within the ellipse that has its ends as foci and its length as major axis.
    tw_range positions = {a->position, b->position};
    double chord_m = tw_xy_distance(a->at, b->at), sag_m = 0;
    if (search->drift_mps == 0) {
        sag_m = tw_path_sag_m(search->survey->path, positions) * TW_FRAME_STRETCH;
    } else if (!tw_on_one_step(positions)) {
        double length_m = travel_m(search, positions, b->point.t_s - a->point.t_s);
        sag_m = sqrt(tw_max(length_m * length_m - chord_m * chord_m, 0)) / 2;
    }
    double cutoff_m =
        tw_max(search->closest_m, search->required_m) + sag_m + search->tube.horizontal_m;
    tw_xy inner = a->at;
    double distance_m = slip_m(search) > 0
                            ? swept_distance_m(search, a, b, &inner)
                            : tw_outline_distance_m(&search->outline, a->at, b->at, cutoff_m,
                                                    chord_m + 2 * sag_m, &known->edge_count);
    tw_range room_m = {
        tw_max(distance_m - sag_m - search->tube.horizontal_m, 0),
        tw_max(distance_m + spread_m(search, a, b) + sag_m - search->tube.horizontal_m, 0)};
    if (distance_m <= sag_m) {
        return room_m;
    }
    if (known->side == EITHER_SIDE) {
        bool inside = tw_outline_contains(&search->outline, inner);
        known->side = inside == forbids_outside(search->zone) ? ALLOWED_SIDE : FORBIDDEN_SIDE;
    }
    return known->side == ALLOWED_SIDE ? room_m : (tw_range){0, 0};
}

// How far above a limit the path is between two marks.
static tw_range height_over_m(tw_survey *survey, tw_altitude limit, const path_mark *a,
                              const path_mark *b) {
    if (isinf(limit.metres)) {
        return (tw_range){-limit.metres, -limit.metres};
    }
    const tw_point *points = survey->path->plan->points;
    tw_agl height = {TW_EMPTY_RANGE, false};
    if (!limit.agl) {
        height.known_m = (tw_range){tw_min(a->point.alt_m, b->point.alt_m),
                                    tw_max(a->point.alt_m, b->point.alt_m)};
        for (size_t i = (size_t)a->position + 1; (double)i < b->position; i++) {
            height.known_m =
                tw_range_union(height.known_m, (tw_range){points[i].alt_m, points[i].alt_m});
        }
    } else if (tw_on_one_step((tw_range){a->position, b->position})) {
        height = tw_agl_between(&survey->walker, &a->point, &b->point);
    } else {
        for (size_t i = (size_t)a->position; (double)i < b->position; i++) {
            height = tw_agl_union(height, survey->steps[i]);
        }
    }
    return height.unknown
               ? (tw_range){-INFINITY, INFINITY}
               : (tw_range){height.known_m.low - limit.metres, height.known_m.high - limit.metres};
}

// Bounds on how far the whole tube is over a limit, or under it if `side` is -1. The ground to the
// sides is looked at only if the room can matter, by being more than `matters_m`.
static tw_range room_past_m(zone_search *search, tw_altitude limit, double side, const path_mark *a,
                            const path_mark *b, double matters_m) {
    tw_survey *survey = search->survey;
    tw_range over_m = height_over_m(survey, limit, a, b);
    tw_range room_m = side > 0 ? over_m : (tw_range){-over_m.high, -over_m.low};
    room_m =
        (tw_range){room_m.low - search->tube.vertical_m, room_m.high - search->tube.vertical_m};
    if (limit.agl && survey->nearby.terrain && search->tube.horizontal_m > 0 &&
        isfinite(room_m.low) && room_m.low > matters_m) {
        double enough_m = tw_min(room_m.low, tw_max(search->closest_m, search->required_m));
        tw_ground_question question = {side > 0 ? TW_LEAST_HEIGHT : TW_LEAST_DEPTH,
                                       enough_m + side * limit.metres, MARGIN_PRECISION_M / 2,
                                       false};
        double least_m = tw_tube_least_m(&survey->nearby, survey->path,
                                         (tw_range){a->position, b->position}, question);
        room_m.low = least_m < question.cutoff_m ? least_m - side * limit.metres : enough_m;
    }
    return room_m;
}

// A leg to or from the ground cannot keep any distance from the floor of a fence that stands on the
// ground there. So that floor does not bind it.
static bool is_over_grounded_floor(const zone_search *search, const path_mark *a,
                                   const path_mark *b) {
    tw_survey *survey = search->survey;
    const tw_plan *plan = survey->path->plan;
    bool rises = b->position <= survey->cruise.low && survey->cruise.low > 0;
    bool sinks =
        a->position >= survey->cruise.high && survey->cruise.high < (double)(plan->count - 1);
    tw_altitude floor = search->zone->floor;
    double foot_m = floor.agl ? 0 : plan->points[rises ? 0 : plan->count - 1].alt_m;
    return search->zone->keep_in && (rises || sinks) && floor.metres <= foot_m + GROUNDED_M;
}

// Bounds on the clearance between two marks. It is 0 within the zone.
static tw_range clearance_m(zone_search *search, const path_mark *a, const path_mark *b,
                            knowledge *known) {
    const tw_zone *zone = search->zone;
    tw_range sideways = room_sideways_m(search, a, b, known);
    if (!zone->keep_in && sideways.low >= tw_max(search->closest_m, search->required_m)) {
        return (tw_range){sideways.low, INFINITY};
    }
    double inward = zone->keep_in ? 1 : -1, matters_m = zone->keep_in ? 0 : sideways.low;
    tw_range floor = is_over_grounded_floor(search, a, b)
                         ? (tw_range){INFINITY, INFINITY}
                         : room_past_m(search, zone->floor, inward, a, b, matters_m);
    tw_range ceiling = room_past_m(search, zone->ceiling, -inward, a, b, matters_m);
    if (zone->keep_in) {
        return (tw_range){tw_clamp(tw_min(floor.low, ceiling.low), 0, sideways.low),
                          tw_clamp(tw_min(floor.high, ceiling.high), 0, sideways.high)};
    }
    return (tw_range){tw_max(sideways.low, tw_max(floor.low, ceiling.low)),
                      tw_max(sideways.high, tw_max(floor.high, ceiling.high))};
}

static void note_clearance(zone_search *search, const path_mark *a, const path_mark *b,
                           double least_m) {
    tw_margins *margins = &search->survey->found.margins;
    if (least_m < tw_min(margins->zone_m, search->horizon_m - MARGIN_PRECISION_M)) {
        margins->zone_m = least_m;
        margins->nearest_zone_id = search->zone->id;
    }
    if (least_m < search->required_m) {
        tw_survey_note(search->survey, TW_FAULT_ZONE, search->zone->id, &a->point, b->point.t_s,
                       least_m);
    }
}

static void measure_mark(zone_search *search, path_mark *mark, knowledge known) {
    if (isnan(mark->clearance_m)) {
        mark->clearance_m = clearance_m(search, mark, mark, &known).low;
        search->closest_m = tw_min(search->closest_m, mark->clearance_m);
    }
}

static void search_between(zone_search *search, path_mark *a, path_mark *b, knowledge known) {
    size_t edges = known.side == EITHER_SIDE ? search->outline.count : known.edge_count;
    search->survey->work_left -= STEP_WORK + (int64_t)edges;
    if (a->point.t_s > search->survey->until_s || search->survey->work_left < 0) {
        return;
    }
    tw_range positions = {a->position, b->position};
    tw_range bounds_m = clearance_m(search, a, b, &known);
    bool clear = bounds_m.low >= tw_max(search->required_m, search->closest_m - MARGIN_PRECISION_M);
    bool exact = bounds_m.high - bounds_m.low <= MARGIN_PRECISION_M;
    if (clear || (bounds_m.high < search->required_m && exact)) {
        search->closest_m = tw_min(search->closest_m, bounds_m.high);
        note_clearance(search, a, b, bounds_m.low);
        return;
    }
    path_mark middle = mark_at(search, tw_middle_position(positions));
    measure_mark(search, &middle, known);

    double size_m = spread_m(search, a, b) + fabs(b->point.alt_m - a->point.alt_m);
    double finest_m = middle.clearance_m < search->required_m ? TW_BREACH_GRAIN_M : TW_RESOLUTION_M;
    if (tw_on_one_step(positions) && size_m <= finest_m) {
        note_clearance(search, a, b, bounds_m.low);
        return;
    }
    // Breaches are noted in order of time. Where there can be none, the nearer end goes first.
    bool backward = false;
    if (bounds_m.low >= search->required_m) {
        measure_mark(search, a, known);
        measure_mark(search, b, known);
        backward = b->clearance_m < a->clearance_m;
    }
    search_between(search, backward ? &middle : a, backward ? b : &middle, known);
    search_between(search, backward ? a : &middle, backward ? &middle : b, known);
}

// `gap_m` is no more than the distance from the section to the circle that holds the zone.
static void search_section(zone_search *search, const tw_path_section *part, tw_range active_s,
                           double gap_m) {
    tw_survey *survey = search->survey;
    const tw_plan *plan = survey->path->plan;
    tw_range positions = part->positions;
    if (active_s.low > part->times_s.low) {
        positions.low = tw_plan_position(plan, active_s.low);
    }
    if (active_s.high < part->times_s.high) {
        positions.high = tw_plan_position(plan, active_s.high);
    }

    search->frame = tw_frame_at(traced_back(search, &part->middle));
    knowledge known = {.side = FORBIDDEN_SIDE};
    if (gap_m <= 0 || !forbids_outside(search->zone)) {
        double reach_m = travel_m(search, part->positions, part->times_s.high - part->times_s.low);
        if (!tw_outline_draw(search->zone, &search->frame,
                             reach_m + search->required_m + search->tube.horizontal_m +
                                 slip_m(search),
                             survey->scratch, &search->outline)) {
            survey->out_of_memory = true;
            return;
        }
        survey->work_left -= STEP_WORK + (int64_t)search->outline.count;
        known = (knowledge){gap_m > 0 ? ALLOWED_SIDE : EITHER_SIDE, search->outline.count};
    }
    path_mark a = mark_at(search, positions.low), b = mark_at(search, positions.high);
    search_between(search, &a, &b, known);
}

static void search_zone(zone_search *search, const tw_zone *zone,
                        const tw_path_sections *sections) {
    double depart_s = search->survey->path->plan->depart_s;
    search->active_s = (tw_range){zone->from_s - depart_s, zone->until_s - depart_s};
    tw_range active_s = {search->active_s.low - search->tube.time_s,
                         search->active_s.high + search->tube.time_s};
    search->zone = zone;
    search->drift_mps = isfinite(zone->from_s) ? tw_xy_length(zone->velocity_mps) : 0;
    tw_xyz centre = tw_geo_to_ecef(zone->centre);
    search->survey->work_left -= (int64_t)sections->count;
    for (size_t i = 0; i < sections->count && search->survey->work_left >= 0; i++) {
        const tw_path_section *part = &sections->items[i];
        if (active_s.low > part->times_s.high || active_s.high < part->times_s.low) {
            continue;
        }
        if (tw_arena_is_cancelled(search->survey->scratch)) {
            search->survey->out_of_memory = true;
            return;
        }
        tw_xyz middle = part->centre;
        double radius_m = part->radius_m;
        if (search->drift_mps > 0) {
            middle = tw_geo_to_ecef(traced_back(search, &part->middle));
            radius_m = travel_m(search, part->positions, part->times_s.high - part->times_s.low);
        }
        double gap_m = tw_xyz_distance(middle, centre) - radius_m - zone->radius_m -
                       search->tube.horizontal_m - 2 * slip_m(search);
        if (zone->keep_in || zone->inverted ||
            gap_m < tw_max(search->closest_m, search->required_m)) {
            search_section(search, part, active_s, gap_m);
        }
    }
}

// Latitude and longitude rule out most zones, at a fraction of the cost.
static bool plainly_far(const zone_search *search, const tw_zone *zone,
                        const tw_path_sections *sections) {
    if (zone->velocity_mps.x != 0 || zone->velocity_mps.y != 0 || zone->keep_in || zone->inverted) {
        return false;
    }
    return tw_sections_far_from(sections, zone->centre,
                                zone->radius_m + search->tube.horizontal_m +
                                    tw_max(search->closest_m, search->required_m),
                                &search->survey->work_left);
}

void tw_survey_zones(tw_survey *survey, const tw_zone *zones, size_t count) {
    tw_path_sections sections = {0};
    if (count > 0 && !tw_cut_sections(survey->path, survey->scratch, &sections)) {
        survey->out_of_memory = true;
        return;
    }
    // With no margin asked for, a plan must still not touch a zone.
    zone_search search = {.survey = survey,
                          .tube = survey->path->plan->error,
                          .required_m =
                              tw_max(survey->rules->zone_m - TW_RESOLUTION_M, TW_RESOLUTION_M / 2)};
    const double horizons_m[] = {tw_min(search.required_m + FIRST_HORIZON_M, HORIZON_M), HORIZON_M};
    size_t breaches = survey->found.count;
    for (size_t pass = 0;
         pass < 2 && isinf(survey->found.margins.zone_m) && survey->found.count == breaches;
         pass++) {
        search.closest_m = search.horizon_m = horizons_m[pass];
        for (size_t i = 0; i < count && survey->work_left >= 0; i++) {
            if (!zones[i].has_penalty && !plainly_far(&search, &zones[i], &sections)) {
                search_zone(&search, &zones[i], &sections);
            }
        }
    }
}
