// Small dense systems of linear equations.
#pragma once

#include <stdbool.h>
#include <stddef.h>

// Solves `matrix` * x = `values` and leaves x in `values`. The matrix has `size` rows of `size`
// entries and is overwritten. False if it is singular.
bool tw_solve_linear(double *matrix, double *values, size_t size);
