#include "planners/rendezvous/milp.h"

#define TOLERANCE 1e-7
// A binary costs this for each alternative that is preferred to its own: enough to lead the
// relaxation, and too little to change which solution is best.
#define COST_PER_RANK 1e-4

tw_linear tw_linear_plus(tw_linear sum, double factor, int variable) {
    if (fabs(factor) > TOLERANCE) {
        sum.variables[sum.count] = variable;
        sum.factors[sum.count++] = factor;
    }
    return sum;
}

tw_linear tw_linear_negated(tw_linear sum) {
    for (int i = 0; i < sum.count; i++) {
        sum.factors[i] = -sum.factors[i];
    }
    return sum;
}

int tw_milp_add_variable(tw_milp *milp, tw_range bounds, double cost) {
    milp->infeasible |= bounds.low > bounds.high;
    milp->out_of_memory |=
        !TW_PUSH(milp->arena, &milp->variables, (tw_milp_variable){bounds, cost});
    return (int)milp->variables.count - 1;
}

// How far the sum can lie above the limit, within its variables' bounds.
static tw_range excess_of(const tw_milp *milp, const tw_linear *sum, double limit) {
    tw_range excess = {-limit, -limit};
    for (int i = 0; i < sum->count && !milp->out_of_memory; i++) {
        tw_range bounds = milp->variables.items[sum->variables[i]].bounds;
        excess.low += tw_min(sum->factors[i] * bounds.low, sum->factors[i] * bounds.high);
        excess.high += tw_max(sum->factors[i] * bounds.low, sum->factors[i] * bounds.high);
    }
    return excess;
}

static void add_row(tw_milp *milp, tw_milp_row row) {
    milp->out_of_memory |= !TW_PUSH(milp->arena, &milp->rows, row);
}

void tw_milp_equal(tw_milp *milp, tw_linear sum, double value) {
    add_row(milp, (tw_milp_row){sum, value, .equal = true, .binary = -1});
}

static void add_inequality(tw_milp *milp, const tw_milp_bound *bound, int binary) {
    double big_m = excess_of(milp, &bound->sum, bound->limit).high;
    if (big_m > TOLERANCE) {
        add_row(milp, (tw_milp_row){bound->sum, bound->limit, false, binary, big_m});
    }
}

void tw_milp_at_most(tw_milp *milp, tw_linear sum, double limit) {
    add_inequality(milp, &(tw_milp_bound){sum, limit}, -1);
}

// That of the alternative's worst row.
static tw_range alternative_excess(const tw_milp *milp, const tw_milp_alternative *alternative) {
    tw_range worst = {-INFINITY, -INFINITY};
    for (size_t i = 0; i < alternative->count; i++) {
        tw_range excess = excess_of(milp, &alternative->rows[i].sum, alternative->rows[i].limit);
        worst = (tw_range){tw_max(worst.low, excess.low), tw_max(worst.high, excess.high)};
    }
    return worst;
}

static void add_option(tw_milp *milp, const tw_milp_alternative *alternative, size_t rank) {
    tw_milp_option option = {.first_row = milp->rows.count};
    option.binary = tw_milp_add_variable(milp, (tw_range){0, 1}, COST_PER_RANK * (double)rank);
    for (size_t i = 0; i < alternative->count; i++) {
        add_inequality(milp, &alternative->rows[i], option.binary);
    }
    option.end_row = milp->rows.count;
    milp->out_of_memory |= !TW_PUSH(milp->arena, &milp->options, option);
}

void tw_milp_either(tw_milp *milp, const tw_milp_alternative *alternatives, size_t count) {
    for (size_t i = 0; i < count; i++) {
        if (alternative_excess(milp, &alternatives[i]).high <= TOLERANCE) {
            return;
        }
    }
    tw_milp_choice choice = {.first_option = milp->options.count};
    for (size_t i = 0; i < count; i++) {
        size_t rank = 0;
        for (size_t j = 0; j < count; j++) {
            rank += alternatives[j].reluctance < alternatives[i].reluctance;
        }
        if (alternative_excess(milp, &alternatives[i]).low <= TOLERANCE) {
            add_option(milp, &alternatives[i], rank);
        }
    }
    choice.end_option = milp->options.count;
    milp->infeasible |= choice.end_option == choice.first_option;
    milp->out_of_memory |= !TW_PUSH(milp->arena, &milp->choices, choice);
}
