// Small dense quadratic programs whose matrices stay the same from one solve to the next:
// minimise x'Hx / 2 + g'x subject to low <= Ax <= high.
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include "planners/base/vector.h"

enum {
    TW_QP_MAX_UNKNOWNS = 20,
    TW_QP_MAX_ROWS = 3 * TW_QP_MAX_UNKNOWNS
};

typedef struct {
    size_t unknowns, row_count;
    double hessian[TW_QP_MAX_UNKNOWNS][TW_QP_MAX_UNKNOWNS]; // H, positive definite
    double rows[TW_QP_MAX_ROWS][TW_QP_MAX_UNKNOWNS];        // A

    // Set by tw_qp_prepare.
    double inverse[TW_QP_MAX_UNKNOWNS][TW_QP_MAX_UNKNOWNS];
    double response[TW_QP_MAX_ROWS][TW_QP_MAX_UNKNOWNS]; // how x moves with each row's multiplier
    double coupling[TW_QP_MAX_ROWS][TW_QP_MAX_ROWS];     // how each row's value moves with it
} tw_qp;

// Call it once the sizes and matrices are set. False if H is singular.
bool tw_qp_prepare(tw_qp *qp);

// `bounds` has one range for each row, whose ends may be infinite. False if no x meets them.
bool tw_qp_solve(const tw_qp *qp, const double *gradient, const tw_range *bounds, double *x);
