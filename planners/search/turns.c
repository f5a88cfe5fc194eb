#include "planners/search/turns.h"

// In quarters of a circle, to the left.
static const double TURNS[] = {0, 1, -1, 2, -2, 3, -3};
enum {
    TURN_COUNT = sizeof TURNS / sizeof *TURNS,
    PAIR_COUNT = TURN_COUNT * TURN_COUNT
};
// A turn is a little wider than the tightest, since an exact fit could cost a whole circle.
static const double TURN_ROOM = 1.001;

typedef struct {
    tw_segment arc;
    tw_state joint; // its end that is away from the line
    bool clear;
} side_turn;

static side_turn turn_at(const tw_problem *problem, const tw_state *end, double quarters,
                         bool arrives, double t_s) {
    double radius_m = TURN_ROOM * tw_limits_at(problem->dynamics, end->z).radius_m;
    double curvature = copysign(1 / radius_m, quarters),
           length_m = fabs(quarters) * M_PI_2 * radius_m;
    tw_pose far = tw_pose_advance(end->pose, curvature, arrives ? -length_m : length_m);
    side_turn turn = {
        .arc = tw_arc_segment(arrives ? far : end->pose, curvature, length_m, end->z, end->z),
        .joint = {far, end->z, t_s}};
    turn.joint.t_s += tw_segment_time_s(problem->dynamics, &turn.arc, t_s);
    turn.clear =
        quarters == 0 || tw_segments_clear(problem->dynamics, problem->scene, &turn.arc, 1, t_s);
    return turn;
}

static void add_segments(tw_link *link, const tw_segment *segments, size_t count) {
    for (size_t i = 0; i < count; i++) {
        link->segments[link->count] = segments[i];
        link->count += segments[i].length_m > 0;
        link->length_m += tw_segment_flown_m(&segments[i]);
    }
}

bool tw_find_side_turns(const tw_problem *problem, const tw_state *from, const tw_state *to,
                        tw_link *link) {
    tw_path_limits limits = tw_limits_at(problem->dynamics, tw_max(from->z, to->z));
    side_turn leaving[TURN_COUNT], joining[TURN_COUNT];
    for (size_t i = 0; i < TURN_COUNT; i++) {
        leaving[i] = turn_at(problem, from, TURNS[i], false, from->t_s);
        joining[i] = turn_at(problem, to, TURNS[i], true, from->t_s);
    }
    link->length_m = INFINITY;
    for (size_t pair = 1; pair < PAIR_COUNT; pair++) {
        const side_turn *first = &leaving[pair / TURN_COUNT], *last = &joining[pair % TURN_COUNT];
        if (!first->clear || !last->clear) {
            continue;
        }
        tw_airplane_path middle =
            tw_dubins_airplane(first->joint.pose, from->z, last->joint.pose, to->z, &limits);
        tw_link whole = {.count = 0};
        add_segments(&whole, &first->arc, 1);
        add_segments(&whole, middle.segments, middle.count);
        add_segments(&whole, &last->arc, 1);
        if (whole.length_m < link->length_m &&
            tw_segments_clear(problem->dynamics, problem->scene, whole.segments, whole.count,
                              from->t_s)) {
            *link = whole;
        }
    }
    return isfinite(link->length_m);
}
