// Mixed-integer linear programs whose only integers choose between sets of rows.
#pragma once

#include "planners/base/arena.h"
#include "planners/base/vector.h"

enum {
    TW_MAX_TERMS = 10
};

// A sum of multiples of different variables. `(tw_linear){0}` is zero.
typedef struct {
    int count;
    int variables[TW_MAX_TERMS];
    double factors[TW_MAX_TERMS];
} tw_linear;

// `sum` plus `factor` times a variable.
tw_linear tw_linear_plus(tw_linear sum, double factor, int variable);
tw_linear tw_linear_negated(tw_linear sum);

typedef struct {
    tw_range bounds;
    double cost;
} tw_milp_variable;

typedef struct {
    tw_linear sum;
    double limit;
    bool equal;   // or else the sum is at most the limit
    int binary;   // the row holds only where this variable is 1; -1 for always
    double big_m; // how far the sum can pass the limit
} tw_milp_row;

// The rows of one option follow each other, and so do the options of one choice.
typedef struct {
    int binary;
    size_t first_row, end_row;
} tw_milp_option;

typedef struct {
    size_t first_option, end_option;
} tw_milp_choice;

// Start with `arena` set. If memory runs out while it is built, tw_milp_solve reports that.
typedef struct {
    tw_arena *arena;
    struct {
        tw_milp_variable *items;
        size_t count, capacity;
    } variables;
    struct {
        tw_milp_row *items;
        size_t count, capacity;
    } rows;
    struct {
        tw_milp_option *items;
        size_t count, capacity;
    } options;
    struct {
        tw_milp_choice *items;
        size_t count, capacity;
    } choices;
    bool infeasible, out_of_memory;
} tw_milp;

// Bounds must be finite. The tighter they are, the more rows and options can be left out.
int tw_milp_add_variable(tw_milp *milp, tw_range bounds, double cost);
void tw_milp_equal(tw_milp *milp, tw_linear sum, double value);
void tw_milp_at_most(tw_milp *milp, tw_linear sum, double limit);

// An inequality: the sum is at most the limit.
typedef struct {
    tw_linear sum;
    double limit;
} tw_milp_bound;

enum {
    TW_MAX_OPTION_ROWS = 19
};

typedef struct {
    tw_milp_bound rows[TW_MAX_OPTION_ROWS];
    size_t count;
    double reluctance; // orders the search: the least is tried first
} tw_milp_alternative;

// Demands that all rows of at least one alternative hold: a big-M disjunction, with one binary for
// each alternative. The search settles choices in the order in which they were added.
void tw_milp_either(tw_milp *milp, const tw_milp_alternative *alternatives, size_t count);

// Whether this build has a solver.
extern const bool tw_milp_available;

// Minimises the cost over at most `max_nodes` nodes of branch and bound. `*values` is the best
// solution found, one value for each variable in the MILP's arena, or null if none was.
bool tw_milp_solve(const tw_milp *milp, int max_nodes, const double **values, tw_error *error);
