// The dual active-set method of Goldfarb and Idnani (1983): start at the unconstrained minimum,
// and add the most violated constraint to the active set until none is violated.
#include "planners/control/qp.h"

#include <string.h>

#include "planners/control/linear.h"

#define TOLERANCE 1e-9
// The method ends by itself; this only guards against cycling through rounding.
enum {
    MAX_STEPS = 10 * TW_QP_MAX_ROWS
};

typedef struct {
    size_t row;
    double sign; // 1 at the row's lower bound, -1 at its upper
    double multiplier;
} constraint;

typedef struct {
    constraint items[TW_QP_MAX_UNKNOWNS];
    size_t count;
} active_set;

static double dot(const double *a, const double *b, size_t count) {
    double sum = 0;
    for (size_t i = 0; i < count; i++) {
        sum += a[i] * b[i];
    }
    return sum;
}

bool tw_qp_prepare(tw_qp *qp) {
    size_t n = qp->unknowns;
    for (size_t i = 0; i < n; i++) {
        double matrix[TW_QP_MAX_UNKNOWNS * TW_QP_MAX_UNKNOWNS];
        for (size_t j = 0; j < n; j++) {
            memcpy(&matrix[j * n], qp->hessian[j], n * sizeof(double));
            qp->inverse[i][j] = i == j;
        }
        if (!tw_solve_linear(matrix, qp->inverse[i], n)) {
            return false;
        }
    }
    for (size_t row = 0; row < qp->row_count; row++) {
        for (size_t i = 0; i < n; i++) {
            qp->response[row][i] = dot(qp->inverse[i], qp->rows[row], n);
        }
        for (size_t other = 0; other < qp->row_count; other++) {
            qp->coupling[row][other] = dot(qp->response[row], qp->rows[other], n);
        }
    }
    return true;
}

static double coupling(const tw_qp *qp, const constraint *a, const constraint *b) {
    return a->sign * b->sign * qp->coupling[a->row][b->row];
}

static void push(const tw_qp *qp, constraint *by, double amount, double *x) {
    by->multiplier += amount;
    for (size_t i = 0; i < qp->unknowns; i++) {
        x[i] += by->sign * amount * qp->response[by->row][i];
    }
}

// Gives the violation of the row that it finds, or 0 if x meets every row.
static double most_violated(const tw_qp *qp, const tw_range *bounds, const double *x,
                            constraint *found) {
    double worst = 0;
    for (size_t row = 0; row < qp->row_count; row++) {
        double value = dot(qp->rows[row], x, qp->unknowns);
        double violation = tw_max(bounds[row].low - value, value - bounds[row].high);
        if (violation > tw_max(worst, TOLERANCE * (1 + fabs(value)))) {
            worst = violation;
            *found = (constraint){.row = row, .sign = value < bounds[row].low ? 1 : -1};
        }
    }
    return worst;
}

// How fast each active multiplier must fall, as the entering one rises, for its constraint to stay
// exactly met.
static bool find_relief(const tw_qp *qp, const active_set *active, const constraint *entering,
                        double *relief) {
    double matrix[TW_QP_MAX_UNKNOWNS * TW_QP_MAX_UNKNOWNS];
    for (size_t i = 0; i < active->count; i++) {
        relief[i] = coupling(qp, &active->items[i], entering);
        for (size_t j = 0; j < active->count; j++) {
            matrix[i * active->count + j] = coupling(qp, &active->items[i], &active->items[j]);
        }
    }
    return tw_solve_linear(matrix, relief, active->count);
}

// Raises the entering multiplier until its row is met, dropping rows whose multipliers reach 0.
static bool take_in(const tw_qp *qp, active_set *active, constraint entering, double violation,
                    double *x) {
    double relief[TW_QP_MAX_UNKNOWNS];
    while (find_relief(qp, active, &entering, relief)) {
        double own_gain = coupling(qp, &entering, &entering), gain = own_gain;
        double to_drop = INFINITY;
        size_t leaving = 0;
        for (size_t i = 0; i < active->count; i++) {
            gain -= relief[i] * coupling(qp, &active->items[i], &entering);
            if (relief[i] > 0 && active->items[i].multiplier / relief[i] < to_drop) {
                to_drop = active->items[i].multiplier / relief[i];
                leaving = i;
            }
        }
        bool independent = active->count < qp->unknowns && gain > TOLERANCE * own_gain;
        double to_meet = independent ? violation / gain : INFINITY;
        double step = tw_min(to_meet, to_drop);
        if (isinf(step)) {
            return false;
        }
        push(qp, &entering, step, x);
        for (size_t i = 0; i < active->count; i++) {
            push(qp, &active->items[i], -step * relief[i], x);
        }
        if (to_meet <= to_drop) {
            active->items[active->count++] = entering;
            return true;
        }
        violation -= step * gain;
        active->items[leaving] = active->items[--active->count];
    }
    return false;
}

bool tw_qp_solve(const tw_qp *qp, const double *gradient, const tw_range *bounds, double *x) {
    for (size_t i = 0; i < qp->unknowns; i++) {
        x[i] = -dot(qp->inverse[i], gradient, qp->unknowns);
    }
    active_set active = {.count = 0};
    for (int step = 0; step < MAX_STEPS; step++) {
        constraint entering = {0};
        double violation = most_violated(qp, bounds, x, &entering);
        if (violation == 0) {
            return true;
        }
        if (!take_in(qp, &active, entering, violation, x)) {
            return false;
        }
    }
    return false;
}
