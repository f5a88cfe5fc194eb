// Dubins curves and their climbing form, on random poses.
#include "planners/base/random.h"
#include "planners/vehicle/fixed_wing/dubins.h"
#include "tests/unit/support/check.h"

static const double RADIUS_M = 80;

static double full_turns_off(double angle) {
    return angle - 2 * M_PI * floor(angle / (2 * M_PI));
}

// The closed forms of Shkel and Lumelsky (2001), in radii, for a goal `d` along the x axis and the
// headings `a` and `b`. A word that begins to the right is the mirror of one that begins to the
// left. NaN where the word has no path.
static double textbook_length(tw_dubins_word word, double d, double a, double b) {
    if (word == TW_RSR || word == TW_RSL || word == TW_RLR) {
        return textbook_length(word == TW_RSR   ? TW_LSL
                               : word == TW_RSL ? TW_LSR
                                                : TW_LRL,
                               d, -a, -b);
    }
    if (word == TW_LSR) {
        double line = sqrt(d * d - 2 + 2 * cos(a - b) + 2 * d * (sin(a) + sin(b)));
        double way = atan2(-cos(a) - cos(b), d + sin(a) + sin(b)) - atan2(-2, line);
        return full_turns_off(way - a) + line + full_turns_off(way - b);
    }
    double way = atan2(cos(b) - cos(a), d + sin(a) - sin(b));
    double squared = 2 + d * d - 2 * cos(a - b) + 2 * d * (sin(a) - sin(b));
    if (word == TW_LSL) {
        return full_turns_off(way - a) + sqrt(squared) + full_turns_off(b - way);
    }
    double middle = 2 * M_PI - acos((8 - squared) / 8);
    double first = full_turns_off(way - a + middle / 2);
    return first + middle + full_turns_off(b - a - first + middle);
}

static tw_pose random_pose(tw_random *random, double reach_m) {
    tw_pose pose;
    pose.x = tw_random_between(random, -reach_m, reach_m);
    pose.y = tw_random_between(random, -reach_m, reach_m);
    pose.yaw = tw_random_between(random, -7, 7);
    return pose;
}

static void assert_same_pose(tw_pose pose, tw_pose expected) {
    assert_near(tw_xy_distance(tw_pose_xy(pose), tw_pose_xy(expected)), 0, 1e-3);
    assert_near(tw_wrap(pose.yaw - expected.yaw), 0, 1e-5);
}

// Flies the segments in small steps, with none of the library's arithmetic.
static tw_pose flown(tw_pose pose, const tw_segment *segments, size_t count) {
    for (const tw_segment *segment = segments; segment < segments + count; segment++) {
        assert_same_pose(segment->from, pose);
        assert_between(fabs(segment->curvature), 0, (1 + 1e-9) / RADIUS_M);
        assert_between(segment->length_m, 0, INFINITY);
        int steps = 1 + (int)(500 * fabs(segment->curvature) * segment->length_m);
        double step_m = segment->length_m / steps, turn = segment->curvature * step_m;
        for (int i = 0; i < steps; i++) {
            pose = (tw_pose){pose.x + step_m * cos(pose.yaw + turn / 2),
                             pose.y + step_m * sin(pose.yaw + turn / 2), pose.yaw + turn};
        }
    }
    return pose;
}

static void all_six_words_match_the_textbook(void **state) {
    (void)state;
    tw_random random = {1};
    int wins[TW_DUBINS_WORDS] = {0};
    for (int trial = 0; trial < 1000; trial++) {
        double reach_m = trial % 2 ? 2 * RADIUS_M : 10 * RADIUS_M;
        tw_pose from = random_pose(&random, reach_m), to = random_pose(&random, reach_m);
        double bearing = atan2(to.y - from.y, to.x - from.x), best_m = INFINITY;
        tw_dubins_word winner = TW_LSL;
        for (tw_dubins_word word = 0; word < TW_DUBINS_WORDS; word++) {
            double expected_m =
                RADIUS_M * textbook_length(word, hypot(to.x - from.x, to.y - from.y) / RADIUS_M,
                                           from.yaw - bearing, to.yaw - bearing);
            tw_dubins path;
            assert_int_equal(tw_dubins_of_word(from, to, RADIUS_M, word, &path),
                             !isnan(expected_m));
            if (!isnan(expected_m)) {
                assert_near(path.length_m, expected_m, 1e-6);
                assert_same_pose(flown(from, path.segments, 3), to);
                winner = expected_m < best_m ? word : winner;
                best_m = tw_min(best_m, expected_m);
            }
        }
        wins[winner]++;
        assert_near(tw_dubins_shortest(from, to, RADIUS_M).length_m, best_m, 1e-6);
        assert_near(tw_dubins_length_m(from, to, RADIUS_M), best_m, 1e-6);
    }
    for (int word = 0; word < TW_DUBINS_WORDS; word++) {
        assert_in_range(wins[word], 10, 1000);
    }
}

static void a_goal_dead_ahead_or_on_the_circle_needs_no_extra_turn(void **state) {
    (void)state;
    for (int i = 0; i < 100; i++) {
        tw_pose from = {1000, -2000, 0.37 * i};
        assert_near(tw_dubins_length_m(from, from, RADIUS_M), 0, 1e-6);
        assert_near(tw_dubins_length_m(from, tw_pose_advance(from, 0, i), RADIUS_M), i, 1e-4);
        assert_near(tw_dubins_length_m(from, tw_pose_advance(from, -1 / RADIUS_M, i), RADIUS_M), i,
                    1e-4);
    }
}

static void a_free_heading_is_the_best_of_all_headings(void **state) {
    (void)state;
    tw_random random = {2};
    for (int trial = 0; trial < 200; trial++) {
        tw_pose from = random_pose(&random, 2 * RADIUS_M), to = random_pose(&random, 2 * RADIUS_M);
        tw_dubins path = tw_dubins_to_point(from, tw_pose_xy(to), RADIUS_M);
        assert_near(tw_xy_distance(tw_pose_xy(flown(from, path.segments, 3)), tw_pose_xy(to)), 0,
                    1e-3);
        for (int degrees = 0; degrees < 360; degrees++) {
            to.yaw = degrees * TW_RAD;
            assert_between(path.length_m, 0, tw_dubins_length_m(from, to, RADIUS_M) + 1e-6);
        }
    }
}

static void an_airplane_winds_for_height_and_no_more(void **state) {
    (void)state;
    tw_random random = {3};
    const tw_path_limits limits = {RADIUS_M, 0.1, 0.2};
    for (int trial = 0; trial < 500; trial++) {
        tw_pose from = random_pose(&random, 600), to = random_pose(&random, 600);
        double rise_m = tw_random_between(&random, -400, 300), z = 1000, flat_m = 0;
        tw_airplane_path path = tw_dubins_airplane(from, z, to, z + rise_m, &limits);
        assert_same_pose(flown(from, path.segments, path.count), to);
        for (const tw_segment *segment = path.segments; segment < path.segments + path.count;
             segment++) {
            assert_near(segment->from_z, z, 1e-9);
            assert_between(segment->to_z - z, -limits.descent * segment->length_m - 1e-6,
                           limits.climb * segment->length_m + 1e-6);
            z = segment->to_z;
            flat_m += segment->length_m;
        }
        assert_near(z, 1000 + rise_m, 1e-9);
        assert_near(path.length_m, hypot(flat_m, rise_m), 1e-6);
        double level_m = tw_dubins_length_m(from, to, RADIUS_M), circle_m = 2 * M_PI * RADIUS_M;
        double needed_m = tw_max(rise_m / limits.climb, -rise_m / limits.descent);
        // Between close poses, some lengths short of a whole circle more cannot be flown.
        assert_between(flat_m, tw_max(level_m, needed_m) - 1e-6,
                       1.001 *
                           (needed_m <= level_m ? level_m : tw_max(needed_m, level_m + circle_m)));
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(all_six_words_match_the_textbook),
        cmocka_unit_test(a_goal_dead_ahead_or_on_the_circle_needs_no_extra_turn),
        cmocka_unit_test(a_free_heading_is_the_best_of_all_headings),
        cmocka_unit_test(an_airplane_winds_for_height_and_no_more),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
