// The only file that knows GLPK, which is under the GPL. The build can leave it out.
#include "planners/rendezvous/milp.h"

#ifdef TALWEG_GLPK

#include <glpk.h>
#include <setjmp.h>

#define ROW_TOLERANCE 1e-5
// A branch that cannot better the cost by this share is not explored.
#define COST_TOLERANCE 5e-4
enum {
    MAX_ROOT_ITERATIONS = 20000
};

const bool tw_milp_available = true;

// GLPK counts from 1.
typedef struct {
    const tw_milp *milp;
    int nodes_left;
    double *values; // from index 1
    int *indices;   // room for any one row, from index 1
    double *factors;
} search;

static void load_row(const search *self, glp_prob *problem, const tw_milp_row *row) {
    int count = 0, index = glp_add_rows(problem, 1);
    for (int i = 0; i < row->sum.count; i++) {
        self->indices[++count] = row->sum.variables[i] + 1;
        self->factors[count] = row->sum.factors[i];
    }
    double limit = row->limit;
    if (row->binary >= 0) {
        self->indices[++count] = row->binary + 1;
        self->factors[count] = row->big_m;
        limit += row->big_m;
    }
    glp_set_mat_row(problem, index, count, self->indices, self->factors);
    glp_set_row_bnds(problem, index, row->equal ? GLP_FX : GLP_UP, limit, limit);
}

static void load_choice(const search *self, glp_prob *problem, const tw_milp_choice *choice) {
    int count = 0, index = glp_add_rows(problem, 1);
    for (size_t i = choice->first_option; i < choice->end_option; i++) {
        self->indices[++count] = self->milp->options.items[i].binary + 1;
        self->factors[count] = 1;
        glp_set_col_kind(problem, self->indices[count], GLP_BV);
    }
    glp_set_mat_row(problem, index, count, self->indices, self->factors);
    glp_set_row_bnds(problem, index, GLP_FX, 1, 1);
}

static glp_prob *load(const search *self) {
    const tw_milp *milp = self->milp;
    glp_prob *problem = glp_create_prob();
    glp_add_cols(problem, (int)milp->variables.count);
    for (size_t i = 0; i < milp->variables.count; i++) {
        tw_range bounds = milp->variables.items[i].bounds;
        glp_set_col_bnds(problem, (int)i + 1, bounds.low < bounds.high ? GLP_DB : GLP_FX,
                         bounds.low, bounds.high);
        glp_set_obj_coef(problem, (int)i + 1, milp->variables.items[i].cost);
    }
    for (size_t i = 0; i < milp->rows.count; i++) {
        load_row(self, problem, &milp->rows.items[i]);
    }
    for (size_t i = 0; i < milp->choices.count; i++) {
        load_choice(self, problem, &milp->choices.items[i]);
    }
    return problem;
}

static bool holds(const search *self, const tw_milp_option *option) {
    for (size_t i = option->first_row; i < option->end_row; i++) {
        const tw_milp_row *row = &self->milp->rows.items[i];
        double sum = 0;
        for (int term = 0; term < row->sum.count; term++) {
            sum += row->sum.factors[term] * self->values[row->sum.variables[term] + 1];
        }
        if (sum > row->limit + ROW_TOLERANCE) {
            return false;
        }
    }
    return true;
}

// Big-M leaves binaries fractional even where the relaxed solution already keeps to an option.
// This rounds those, and gives the first choice of which no option holds, or null.
static const tw_milp_choice *round_choices(search *self, glp_prob *problem) {
    const tw_milp *milp = self->milp;
    for (int i = 1; i <= (int)milp->variables.count; i++) {
        self->values[i] = glp_get_col_prim(problem, i);
    }
    for (size_t c = 0; c < milp->choices.count; c++) {
        const tw_milp_choice *choice = &milp->choices.items[c];
        bool settled = false;
        for (size_t i = choice->first_option; i < choice->end_option; i++) {
            const tw_milp_option *option = &milp->options.items[i];
            bool taken = !settled && holds(self, option);
            self->values[option->binary + 1] = taken;
            settled |= taken;
        }
        if (!settled) {
            return choice;
        }
    }
    return NULL;
}

static void take_preferred_option(const search *self, glp_tree *tree, const tw_milp_choice *open) {
    const tw_milp_variable *variables = self->milp->variables.items;
    int best = -1;
    for (size_t i = open->first_option; i < open->end_option; i++) {
        int binary = self->milp->options.items[i].binary;
        if (glp_ios_can_branch(tree, binary + 1) &&
            (best < 0 || variables[binary].cost < variables[best].cost)) {
            best = binary;
        }
    }
    if (best >= 0) {
        glp_ios_branch_upon(tree, best + 1, GLP_UP_BRNCH);
    }
}

static void steer(glp_tree *tree, void *context) {
    search *self = context;
    int reason = glp_ios_reason(tree);
    if (reason == GLP_IPREPRO && self->nodes_left-- <= 0) {
        glp_ios_terminate(tree);
    } else if (reason == GLP_IHEUR || reason == GLP_IBRANCH) {
        const tw_milp_choice *open = round_choices(self, glp_ios_get_prob(tree));
        if (!open && reason == GLP_IHEUR) {
            glp_ios_heur_sol(tree, self->values);
        } else if (open && reason == GLP_IBRANCH) {
            take_preferred_option(self, tree, open);
        }
    }
}

static bool branch_and_bound(search *self) {
    glp_prob *problem = load(self);
    glp_smcp simplex;
    glp_init_smcp(&simplex);
    simplex.msg_lev = GLP_MSG_OFF;
    simplex.meth = GLP_DUALP;
    simplex.it_lim = MAX_ROOT_ITERATIONS;
    if (glp_simplex(problem, &simplex) != 0 || glp_get_status(problem) != GLP_OPT) {
        return false;
    }
    glp_iocp options;
    glp_init_iocp(&options);
    options.msg_lev = GLP_MSG_OFF;
    options.br_tech = GLP_BR_FFV;
    options.pp_tech = GLP_PP_NONE;
    options.sr_heur = GLP_OFF;
    options.tol_int = 1e-7;
    options.tol_obj = COST_TOLERANCE;
    options.cb_func = steer;
    options.cb_info = self;
    glp_intopt(problem, &options);
    for (int i = 1; i <= (int)self->milp->variables.count; i++) {
        self->values[i] = glp_mip_col_val(problem, i);
    }
    return glp_mip_status(problem) == GLP_OPT || glp_mip_status(problem) == GLP_FEAS;
}

static int stay_silent(void *context, const char *text) {
    (void)context;
    (void)text;
    return 1;
}

static void escape(void *target) {
    longjmp(*(jmp_buf *)target, 1);
}

// GLPK aborts the process on a failure of its own, unless its hook jumps out.
static bool search_guarded(search *self) {
    jmp_buf target;
    if (setjmp(target) != 0) {
        return false;
    }
    glp_term_hook(stay_silent, NULL);
    glp_error_hook(escape, &target);
    return branch_and_bound(self);
}

bool tw_milp_solve(const tw_milp *milp, int max_nodes, const double **values, tw_error *error) {
    size_t room = milp->variables.count + 1;
    search self = {milp, max_nodes, TW_NEW(milp->arena, double, room),
                   TW_NEW(milp->arena, int, room), TW_NEW(milp->arena, double, room)};
    if (milp->out_of_memory || !self.values || !self.indices || !self.factors) {
        return tw_no_memory(error);
    }
    *values = !milp->infeasible && search_guarded(&self) ? self.values + 1 : NULL;
    glp_free_env(); // this thread's, with all that GLPK allocated in it
    return true;
}

#else

const bool tw_milp_available = false;

bool tw_milp_solve(const tw_milp *milp, int max_nodes, const double **values, tw_error *error) {
    (void)milp;
    (void)max_nodes;
    *values = NULL;
    return tw_fail(error, TW_ERROR_UNSUPPORTED, "unsupported", NULL, "this build has no GLPK");
}

#endif
