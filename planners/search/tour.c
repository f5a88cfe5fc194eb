#include "planners/search/tour.h"

#include "planners/vehicle/fixed_wing/dubins.h"

enum {
    MOST_KNOWN_LINKS = 1 << 16,
    MOST_PASSES = 8,
    MOST_MOVED = 3,  // lines, at a time
    MOST_APART = 200 // a move joins lines that were no further apart in the order
};
// The way from the start counts for a little more, so that the nearer end of a tour comes first.
static const double START_WEIGHT = 1.05;
static const double LEAST_SAVING_M = 0.5, IN_LINE_M = 0.05;

struct tw_known_link {
    uint32_t key;
    float length_m;
};

bool tw_tour_open(const tw_tour_rules *rules, const tw_search_lines *lines, tw_arena *arena,
                  tw_tour *tour) {
    size_t room = 1;
    while (room < MOST_KNOWN_LINKS && room < 4 * lines->count * lines->count) {
        room *= 2;
    }
    *tour = (tw_tour){.rules = rules,
                      .line_count = lines->count,
                      .ends = TW_NEW(arena, tw_pose, 2 * lines->count + 2),
                      .known = TW_NEW(arena, struct tw_known_link, room),
                      .known_mask = room - 1};
    if (!tour->ends || !tour->known) {
        return false;
    }
    for (size_t i = 0; i < lines->count; i++) {
        const tw_search_line *line = &lines->items[i];
        double yaw = tw_xy_yaw(tw_xy_sub(line->to, line->from));
        tour->ends[2 * i] = (tw_pose){line->from.x, line->from.y, yaw + M_PI};
        tour->ends[2 * i + 1] = (tw_pose){line->to.x, line->to.y, yaw};
    }
    tour->ends[tw_tour_start(tour)] =
        (tw_pose){rules->start.at.x, rules->start.at.y, rules->start.yaw};
    if (rules->goal) {
        tour->ends[tw_tour_finish(tour)] = (tw_pose){rules->goal->at.x, rules->goal->at.y, 0};
    }
    return true;
}

double tw_tour_least_link_m(const tw_tour *tour, uint32_t a, uint32_t b) {
    bool ends_anywhere = !tour->rules->goal && (a > b ? a : b) == tw_tour_finish(tour);
    return ends_anywhere ? 0 : tw_xy_distance(tw_pose_xy(tour->ends[a]), tw_pose_xy(tour->ends[b]));
}

static double turning_m(tw_pose from, tw_pose to, double radius_m) {
    tw_xy ahead = tw_xy_turned(tw_xy_sub(tw_pose_xy(to), tw_pose_xy(from)), tw_xy_unit(-from.yaw));
    to.yaw += M_PI;
    bool straight_on =
        fabs(ahead.y) < IN_LINE_M && ahead.x > -IN_LINE_M && cos(to.yaw - from.yaw) > 0.9999;
    return straight_on ? fabs(ahead.x) : tw_dubins_length_m(from, to, radius_m);
}

// `b` is the later end, and so the only one that can be the start or the finish.
static double measure_link_m(const tw_tour *tour, uint32_t a, uint32_t b) {
    const tw_tour_rules *rules = tour->rules;
    bool starts = b == tw_tour_start(tour), finishes = b == tw_tour_finish(tour);
    if (finishes && !rules->goal) {
        return 0;
    }
    tw_pose from = tour->ends[a], to = tour->ends[b];
    double length_m = rules->radius_m == 0 ? tw_tour_least_link_m(tour, a, b)
                      : finishes || (starts && !rules->start.has_yaw)
                          ? tw_dubins_to_point(from, tw_pose_xy(to), rules->radius_m).length_m
                          : turning_m(from, to, rules->radius_m);
    length_m += tw_barriers_detour_m(rules->barriers, tw_pose_xy(from), tw_pose_xy(to));
    return starts ? START_WEIGHT * length_m : length_m;
}

double tw_tour_link_m(const tw_tour *tour, uint32_t a, uint32_t b) {
    uint32_t low = a < b ? a : b, high = a < b ? b : a;
    uint32_t key = high * (uint32_t)tw_tour_length(tour) + low + 1;
    struct tw_known_link *known = &tour->known[key & tour->known_mask];
    if (known->key != key) {
        *known = (struct tw_known_link){key, (float)measure_link_m(tour, low, high)};
    }
    return known->length_m;
}

double tw_tour_links_m(const tw_tour *tour, const uint32_t *sequence) {
    double total_m = 0;
    for (size_t i = 0; i < tw_tour_length(tour); i += 2) {
        total_m += tw_tour_link_m(tour, sequence[i], sequence[i + 1]);
    }
    return total_m;
}

// Link k of a sequence joins its ends 2k and 2k + 1.
static double link_at_m(const tw_tour *tour, const uint32_t *sequence, size_t link) {
    return tw_tour_link_m(tour, sequence[2 * link], sequence[2 * link + 1]);
}

// Flies all that lies between two links backward.
static void reverse(uint32_t *sequence, size_t first_link, size_t last_link) {
    for (size_t a = 2 * first_link + 1, b = 2 * last_link; a < b; a++, b--) {
        uint32_t end = sequence[a];
        sequence[a] = sequence[b];
        sequence[b] = end;
    }
}

// Whether the links a-b and c-d are together shorter than `now_m`.
static bool saves(const tw_tour *tour, uint32_t a, uint32_t b, uint32_t c, uint32_t d,
                  double now_m) {
    now_m -= LEAST_SAVING_M;
    return tw_tour_least_link_m(tour, a, b) + tw_tour_least_link_m(tour, c, d) < now_m &&
           tw_tour_link_m(tour, a, b) + tw_tour_link_m(tour, c, d) < now_m;
}

static bool try_reversals(const tw_tour *tour, uint32_t *sequence, size_t i) {
    bool improved = false;
    for (size_t j = i + 1; j <= tour->line_count && j <= i + MOST_APART; j++) {
        if (saves(tour, sequence[2 * i], sequence[2 * j], sequence[2 * i + 1], sequence[2 * j + 1],
                  link_at_m(tour, sequence, i) + link_at_m(tour, sequence, j))) {
            reverse(sequence, i, j);
            improved = true;
        }
    }
    return improved;
}

// Moves the lines between links i and j into link k, by three reversals or, if they are to be flown
// backward, by two.
static void move_lines(uint32_t *sequence, size_t i, size_t j, size_t k, bool backward) {
    if (!backward) {
        reverse(sequence, i, j);
    }
    reverse(sequence, k > j ? j : k, k > j ? k : i);
    reverse(sequence, k > j ? i : k, k > j ? k : j);
}

static bool try_moving(const tw_tour *tour, uint32_t *sequence, size_t i, size_t j) {
    uint32_t outer[2] = {sequence[2 * i + 1], sequence[2 * j]};
    double freed_m = link_at_m(tour, sequence, i) + link_at_m(tour, sequence, j) -
                     tw_tour_link_m(tour, sequence[2 * i], sequence[2 * j + 1]);
    for (size_t k = i > MOST_APART ? i - MOST_APART : 0;
         freed_m > 0 && k <= tour->line_count && k <= j + MOST_APART; k++) {
        for (int backward = 0; backward < 2 && (k < i || k > j); backward++) {
            if (saves(tour, sequence[2 * k], outer[backward], outer[!backward], sequence[2 * k + 1],
                      freed_m + link_at_m(tour, sequence, k))) {
                move_lines(sequence, i, j, k, backward);
                return true;
            }
        }
    }
    return false;
}

void tw_tour_improve(const tw_tour *tour, uint32_t *sequence) {
    bool improved = true;
    for (int pass = 0; improved && pass < MOST_PASSES; pass++) {
        improved = false;
        for (size_t i = 0; i < tour->line_count; i++) {
            improved |= try_reversals(tour, sequence, i);
            for (size_t j = i + 1; j <= i + MOST_MOVED && j <= tour->line_count; j++) {
                improved |= try_moving(tour, sequence, i, j);
            }
        }
    }
}
