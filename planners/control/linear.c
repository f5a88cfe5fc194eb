// Gaussian elimination with partial pivoting.
#include "planners/control/linear.h"

#include <math.h>

static void swap(double *a, double *b) {
    double kept = *a;
    *a = *b;
    *b = kept;
}

static void raise_pivot(double *matrix, double *values, size_t size, size_t col) {
    size_t pivot = col;
    for (size_t row = col + 1; row < size; row++) {
        if (fabs(matrix[row * size + col]) > fabs(matrix[pivot * size + col])) {
            pivot = row;
        }
    }
    for (size_t i = col; i < size; i++) {
        swap(&matrix[col * size + i], &matrix[pivot * size + i]);
    }
    swap(&values[col], &values[pivot]);
}

bool tw_solve_linear(double *matrix, double *values, size_t size) {
    for (size_t col = 0; col < size; col++) {
        raise_pivot(matrix, values, size, col);
        const double *pivot_row = &matrix[col * size];
        if (!isnormal(pivot_row[col])) {
            return false;
        }
        for (size_t row = col + 1; row < size; row++) {
            double factor = matrix[row * size + col] / pivot_row[col];
            for (size_t i = col; i < size; i++) {
                matrix[row * size + i] -= factor * pivot_row[i];
            }
            values[row] -= factor * values[col];
        }
    }
    for (size_t row = size; row-- > 0;) {
        for (size_t i = row + 1; i < size; i++) {
            values[row] -= matrix[row * size + i] * values[i];
        }
        values[row] /= matrix[row * size + row];
    }
    return true;
}
