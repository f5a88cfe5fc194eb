// The verifier's check on separation, against dense sampling and against the planner's own test.
#include <string.h>

#include "planners/base/random.h"
#include "planners/fleet/conflict.h"
#include "planners/verify/separation.h"
#include "tests/unit/support/check.h"

enum {
    POINTS = 24,
    PAIRS = 600,
    SAMPLES = 100,
};
static const tw_geo ORIGINS[] = {{46.8, 9.8}, {-17, 180}, {0, 0}, {-75, -60}, {89.999, 0}};

// Random geodesics within `reach_m` of an origin. `points` has room for POINTS.
static tw_plan wander(tw_random *random, tw_geo origin, double reach_m, tw_point *points) {
    size_t count = (size_t)tw_random_between(random, 2, POINTS);
    double t_s = 0;
    for (size_t i = 0; i < count; i++) {
        double bearing_deg = tw_random_between(random, 0, 360);
        tw_geo at = tw_geo_travel(origin, bearing_deg, tw_random_between(random, 0, reach_m));
        points[i] = (tw_point){
            .t_s = t_s, .lat = at.lat, .lon = at.lon, .alt_m = tw_random_between(random, 0, 150)};
        t_s += tw_random_between(random, 1, 20);
    }
    return (tw_plan){.vehicle_id = "wanderer",
                     .depart_s = 1.9e9 + round(tw_random_between(random, 0, 40)),
                     .points = points,
                     .count = count};
}

static bool place_at(const tw_plan *plan, double unix_s, tw_geo *place, double *alt_m) {
    for (const tw_point *step = plan->points; step + 1 < plan->points + plan->count; step++) {
        double share = (unix_s - plan->depart_s - step->t_s) / (step[1].t_s - step->t_s);
        if (share >= 0 && share <= 1) {
            tw_geo from = {step->lat, step->lon};
            double bearing_deg;
            double length_m =
                tw_geo_distance_m(from, (tw_geo){step[1].lat, step[1].lon}, &bearing_deg);
            *place = tw_geo_travel(from, bearing_deg, length_m * share);
            *alt_m = tw_mix(step->alt_m, step[1].alt_m, share);
            return true;
        }
    }
    return false;
}

static bool sampling_finds_conflict(const tw_plan *a, const tw_plan *b, tw_separation minima) {
    for (int i = 0; i <= SAMPLES; i++) {
        double unix_s = a->depart_s + a->points[a->count - 1].t_s * i / SAMPLES, a_m, b_m;
        tw_geo at_a, at_b;
        if (place_at(a, unix_s, &at_a, &a_m) && place_at(b, unix_s, &at_b, &b_m) &&
            fabs(a_m - b_m) < minima.vertical_m - 0.01 &&
            tw_geo_distance_m(at_a, at_b, NULL) < minima.horizontal_m - 0.01) {
            return true;
        }
    }
    return false;
}

static void both_phases_agree_with_sampling_and_with_the_planner(void **state) {
    (void)state;
    const double reaches_m[] = {60, 1500, 30000};
    tw_random random = {1};
    int conflicts = 0, filtered = 0;
    for (size_t i = 0; i < PAIRS; i++) {
        tw_point a_points[POINTS], b_points[POINTS];
        double reach_m = reaches_m[i % 3];
        tw_plan a = wander(&random, ORIGINS[i % 5], reach_m, a_points);
        tw_plan b = wander(&random, ORIGINS[i % 5], reach_m, b_points);
        tw_separation minima = {reach_m / 6, 30};
        tw_swept_volume a_boxes, b_boxes;
        tw_swept_volume_of(&a, &a_boxes);
        tw_swept_volume_of(&b, &b_boxes);
        bool conflict = tw_plans_conflict(&a, &b, minima, NULL);
        bool near = tw_swept_volumes_meet(&a_boxes, &b_boxes, minima);
        assert_true(conflict || !sampling_finds_conflict(&a, &b, minima));
        assert_int_equal(conflict, tw_plans_too_close(&a, &b, minima));
        assert_true(near || !conflict);
        conflicts += conflict;
        filtered += !near;
    }
    assert_between(conflicts, PAIRS / 10.0, PAIRS * 0.9);
    assert_between(filtered, PAIRS / 20.0, PAIRS);
}

// A planner may go right up to its own limit, and the verifier must not then refuse the plan.
// The pole is left out, because no stop may lie within a degree of it and the search is slow there.
static void the_least_gap_that_the_planner_accepts_is_verified(void **state) {
    (void)state;
    const double reaches_m[] = {60, 1500, 30000};
    tw_random random = {2};
    for (size_t i = 0; i < PAIRS / 10; i++) {
        tw_point a_points[POINTS], b_points[POINTS];
        tw_plan a = wander(&random, ORIGINS[i % 4], reaches_m[i % 3], a_points);
        tw_plan b = wander(&random, ORIGINS[i % 4], reaches_m[i % 3], b_points);
        tw_range minimum_m = {0, 10000};
        while (minimum_m.high - minimum_m.low > 1e-5) {
            double middle_m = (minimum_m.low + minimum_m.high) / 2;
            bool refused = tw_plans_too_close(&a, &b, (tw_separation){middle_m, 1000});
            *(refused ? &minimum_m.high : &minimum_m.low) = middle_m;
        }
        assert_false(tw_plans_conflict(&a, &b, (tw_separation){minimum_m.low, 1000}, NULL));
        assert_true(minimum_m.high == 10000 ||
                    tw_plans_conflict(&a, &b, (tw_separation){minimum_m.high + 0.05, 1000}, NULL));
    }
}

static void a_fleet_is_checked_within_itself_and_against_traffic(void **state) {
    (void)state;
    const char *ids[] = {"far", "east", "west"};
    tw_point points[3][2] = {{{.lat = 1}, {.t_s = 100, .lat = 1, .lon = 0.02}},
                             {{.lon = 0}, {.t_s = 100, .lon = 0.02}},
                             {{.lon = 0.02}, {.t_s = 100, .lon = 0}}};
    tw_plan plans[3];
    tw_traffic flights[3];
    for (size_t i = 0; i < 3; i++) {
        plans[i] = (tw_plan){.vehicle_id = ids[i], .points = points[i], .count = 2};
        flights[i] = (tw_traffic){.plan = &plans[i], .separation = {100, 30}};
    }
    tw_arena arena = {0};
    tw_error error;
    // Two other flights that conflict with each other are not this job's fault.
    assert_true(tw_verify_separation(flights, 1, 3, &arena, &error));
    for (size_t own_count = 2; own_count <= 3; own_count++) {
        assert_false(tw_verify_separation(flights, own_count, 3, &arena, &error));
        assert_string_equal(error.code, "verifier_rejected");
        assert_true(strstr(error.message, "east") && strstr(error.message, "west"));
    }
}

// Both fly over the pole at 20 m/s, at right angles and 10 s apart. Their errors leave 8 s of that.
static void flights_that_slip_are_told_apart_over_a_pole(void **state) {
    (void)state;
    tw_point points[2][2];
    tw_plan plans[2];
    for (size_t i = 0; i < 2; i++) {
        tw_geo from = tw_geo_travel((tw_geo){90, 0}, 90 * (double)i, 400);
        points[i][0] = (tw_point){.lat = from.lat, .lon = from.lon};
        points[i][1] = (tw_point){.t_s = 40, .lat = from.lat, .lon = tw_wrap_lon(from.lon + 180)};
        plans[i] = (tw_plan){
            .depart_s = 1.9e9 + 10 * (double)i, .points = points[i], .count = 2, .error.time_s = 1};
    }
    double gap_m = 20 * 8 / M_SQRT2;
    assert_false(tw_plans_conflict(plans, plans + 1, (tw_separation){gap_m - 0.01, 10}, NULL));
    assert_true(tw_plans_conflict(plans, plans + 1, (tw_separation){gap_m + 0.01, 10}, NULL));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(both_phases_agree_with_sampling_and_with_the_planner),
        cmocka_unit_test(the_least_gap_that_the_planner_accepts_is_verified),
        cmocka_unit_test(flights_that_slip_are_told_apart_over_a_pole),
        cmocka_unit_test(a_fleet_is_checked_within_itself_and_against_traffic),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
