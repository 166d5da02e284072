/* Computes the values of formulas, by applying gates to the rows of a block.

   Traces of different lengths share a block. They all start in its first row, and a trace's bit is
   0 in every row after its end. Each gate relies on that and keeps it so.

   A gate reads the value of its hole from `x`, and writes `out`. These may be the same rows.
   gates.py has the equation of each loop, in which the coefficients p, q, r and u appear. */

#include "tables.h"

/* One gate on one block. The three arrays start at the block's first step. */
typedef struct {
    Gate gate;
    const Word *fixed, *alive, *in_loop;
    int64_t length, rotation;
} Task;

typedef struct { Word p, q, r, u; } Coefficients;

/* Give the word that a coefficient (0, 1, s or !s) stands for at step t, among some traces. */
static inline Word coefficient(const Task *task, int64_t code, int64_t t, Word traces) {
    Word s = task->fixed[t];
    if (code == NOT_S) return NEGATED(s, task->rotation) & traces;
    if (code == S) return s & traces;
    return code == ONE ? traces : 0;
}

static inline Coefficients coefficients(const Task *task, int64_t t, Word traces) {
    return (Coefficients){
        coefficient(task, task->gate.p, t, traces), coefficient(task, task->gate.q, t, traces),
        coefficient(task, task->gate.r, t, traces), coefficient(task, task->gate.u, t, traces),
    };
}

/* Give the traces that end at step t. */
static inline Word ending_at(const Task *task, int64_t t) {
    return task->alive[t] & ~(t + 1 < task->length ? task->alive[t + 1] : 0);
}

/* Compute one row of a scan, given its output at the step that it came from. */
static inline void scan_row(Coefficients c, const Row *x, const Row *carried, Row *out) {
    if (c.q == 0) {  /* No gate has both q and u, and leaving one out saves a third of the work. */
        for (int k = 0; k < PARTS; k++)
            out->part[k] = (x->part[k] & c.p) | (carried->part[k] & c.u) | c.r;
    } else if (c.u == 0) {
        for (int k = 0; k < PARTS; k++)
            out->part[k] = (x->part[k] & (carried->part[k] | c.p)) | c.r;
    } else {  /* Lassos use u to carry a value past the steps that are not theirs. */
        for (int k = 0; k < PARTS; k++)
            out->part[k] = (x->part[k] & (c.p | (carried->part[k] & c.q))) | c.r
                           | (carried->part[k] & c.u);
    }
}

static const Row NOTHING;

/* Apply a Boolean gate, which reads each step by itself. */
static void apply_pointwise(const Task *task, int64_t steps, const Row *x, Row *out) {
    int64_t rotation = task->rotation;
    for (int64_t t = 0; t < steps; t++) {
        Coefficients c = coefficients(task, t, task->alive[t]);
        if (c.q == 0) {
            for (int k = 0; k < PARTS; k++) out[t].part[k] = (x[t].part[k] & c.p) | c.r;
        } else if (rotation == 0) {
            for (int k = 0; k < PARTS; k++)
                out[t].part[k] = (x[t].part[k] & c.p) | (~x[t].part[k] & c.q) | c.r;
        } else {
            for (int k = 0; k < PARTS; k++)
                out[t].part[k] = (x[t].part[k] & c.p) | (NEGATED(x[t].part[k], 32) & c.q) | c.r;
        }
    }
}

/* Give each step the value at the next. After a trace's end, a weak gate sees true. */
static void shift(const Task *task, int64_t steps, const Row *x, Row *out) {
    for (int64_t t = 0; t < steps; t++) {
        Word seen_as_true = task->gate.weak ? ending_at(task, t) : 0;
        const Row *next = t + 1 < task->length ? &x[t + 1] : &NOTHING;
        for (int k = 0; k < PARTS; k++) out[t].part[k] = next->part[k] | seen_as_true;
    }
}

/* Apply a gate such as F or U, from the last step to the first. */
static void scan(const Task *task, const Row *x, Row *out) {
    const Row *later = &NOTHING;
    for (int64_t t = task->length - 1; t >= 0; t--) {
        Coefficients c = coefficients(task, t, task->alive[t]);
        if (task->gate.weak) {
            c.p |= c.q & ending_at(task, t);
            c.r |= c.u & ending_at(task, t);
        }
        scan_row(c, &x[t], later, &out[t]);
        later = &out[t];
    }
}

/* Give each step the value at the next, which for a last step is that at its loop's start. */
static void shift_lassos(const Task *task, int64_t steps, const Row *x, Row *out) {
    Row at_loop_start = NOTHING;
    for (int64_t t = 0; t < steps; t++) {
        Word starts_loop = task->in_loop[t] & ~(t ? task->in_loop[t - 1] : 0);
        Word goes_back = ending_at(task, t);
        const Row *next = t + 1 < task->length ? &x[t + 1] : &NOTHING;
        for (int k = 0; k < PARTS; k++) {
            at_loop_start.part[k] |= x[t].part[k] & starts_loop;
            out[t].part[k] = next->part[k] | (at_loop_start.part[k] & goes_back);
        }
    }
}

/* Scan one step of some lassos. All others keep their value in `later`. */
static inline void scan_only(const Task *task, int64_t t, Word traces, const Row *x, Row *later) {
    Coefficients c = coefficients(task, t, traces);
    c.u |= ~traces;
    scan_row(c, &x[t], later, later);
}

/* Apply a gate such as F or U to lassos, in two passes from the last step.

   From the start of a loop, one turn shows all that will ever happen. So the first pass scans the
   loop as if it were a finite trace, and gets the right value at its start. The second pass takes
   that as the value after the last step, and scans the whole trace. */
static void scan_lassos(const Task *task, const Row *x, Row *out) {
    Row later;
    for (int lane = 0; lane < LANES; lane++) later.lane[lane] = task->gate.weak ? ALL : 0;
    for (int64_t t = task->length - 1; t >= 0; t--)
        if (task->in_loop[t]) scan_only(task, t, task->in_loop[t], x, &later);
    for (int64_t t = task->length - 1; t >= 0; t--) {
        Word running = task->alive[t];
        scan_only(task, t, running, x, &later);
        for (int k = 0; k < PARTS; k++) out[t].part[k] = later.part[k] & running;
    }
}

/* Give each step the value at the one before. Before the start, a weak gate sees true. */
static void shift_past(const Task *task, int64_t steps, const Row *x, Row *out) {
    for (int64_t t = steps - 1; t > 0; t--) {
        Word running = task->alive[t];  /* A last step's value must not move past the end. */
        for (int k = 0; k < PARTS; k++) out[t].part[k] = x[t - 1].part[k] & running;
    }
    for (int lane = 0; lane < LANES; lane++) out->lane[lane] = task->gate.weak ? *task->alive : 0;
}

/* Apply a gate such as O or S, from the first step on. */
static void scan_past(const Task *task, int64_t steps, const Row *x, Row *out) {
    for (int64_t t = 0; t < steps; t++) {
        Coefficients c = coefficients(task, t, task->alive[t]);
        if (task->gate.weak && t == 0) {
            c.p |= c.q;
            c.r |= c.u;
        }
        scan_row(c, &x[t], t ? &out[t - 1] : &NOTHING, &out[t]);
    }
}

static inline Task task_of(const Tables *tables, int64_t gate, int64_t operand, int64_t block) {
    Block own = tables->blocks.at[block];
    return (Task){
        .gate = tables->gates.at[gate],
        .fixed = tables->fixed.at + operand * tables->alive.length + own.start,
        .alive = tables->alive.at + own.start,
        .in_loop = tables->in_loop.length ? tables->in_loop.at + own.start : 0,
        .length = own.length,
        .rotation = own.rotation,
    };
}

/* Write at least the first `steps` rows of a gate's output. */
static void apply_gate(const Task *task, int64_t steps, const Row *x, Row *out) {
    switch (task->gate.loop) {
    case POINTWISE: apply_pointwise(task, steps, x, out); break;
    case SHIFT: (task->in_loop ? shift_lassos : shift)(task, steps, x, out); break;
    case SCAN: (task->in_loop ? scan_lassos : scan)(task, x, out); break;
    case PAST_SHIFT: shift_past(task, steps, x, out); break;
    case PAST_SCAN: scan_past(task, steps, x, out); break;
    }
}

/* Tell whether a context is G around one gate such as `a -> _`, which does not negate. */
static inline bool is_invariant(const Tables *tables, int64_t context) {
    const Context *inner = &tables->contexts.at[context];
    const Context *outer = &tables->contexts.at[inner->parent];
    Gate gate = tables->gates.at[inner->gate], around = tables->gates.at[outer->gate];
    bool is_always = around.loop == SCAN && around.weak && around.p == ZERO && around.r == ZERO;
    return is_always && outer->parent == 0 && gate.loop == POINTWISE && gate.q == ZERO;
}

/* Give the verdicts of such a context. Most rules have this shape. Their verdict is an AND over
   the steps, so the tile is read once and no value is written. */
static void judge_invariant(const Task *task, const Row *x, Row *verdicts) {
    for (int lane = 0; lane < LANES; lane++) verdicts->lane[lane] = *task->alive;
    for (int64_t t = 0; t < task->length; t++) {
        Coefficients c = coefficients(task, t, task->alive[t]);
        Word holds_anyway = c.r | ~task->alive[t];
        if (holds_anyway == ALL) continue;
        for (int k = 0; k < PARTS; k++) verdicts->part[k] &= (x[t].part[k] & c.p) | holds_anyway;
    }
}

const Row *evaluate_context(const Tables *tables, int64_t context, int64_t tile, int64_t block,
                            bool whole, Row *scratch, int64_t *work) {
    const Context *contexts = tables->contexts.at;
    int64_t start = tables->blocks.at[block].start, length = tables->blocks.at[block].length;
    const Row *value = &tables->tiles.at[tile * tables->alive.length + start];
    if (!whole && is_invariant(tables, context)) {
        Task task = task_of(tables, contexts[context].gate, contexts[context].fixed, block);
        judge_invariant(&task, value, scratch);
        *work += 3 * length + 2;  /* As for the general way, so that this steers no search. */
        return scratch;
    }
    *work += whole ? length : least(contexts[context].steps, length);
    for (; context; context = contexts[context].parent) {
        const Context *own = &contexts[context];
        Task task = task_of(tables, own->gate, own->fixed, block);
        int64_t steps = whole ? length : least(contexts[own->parent].steps, length);
        apply_gate(&task, steps, value, scratch);
        value = scratch;
        *work += least(own->steps, length) + 1;
    }
    return value;
}

typedef struct { int64_t target, gate, hole, operand; } Recipe;
typedef ARRAY_OF(Recipe) Recipes;

KERNEL void evaluate(const Tables *tables, const Recipes *recipes, const Scratch *scratch) {
    Row *x = scratch->rows.at;
    for (int64_t n = 0; n < recipes->length; n++) {
        Recipe recipe = recipes->at[n];
        for (int64_t block = 0; block < tables->blocks.length; block++) {
            Task task = task_of(tables, recipe.gate, recipe.operand, block);
            Word *values = tables->fixed.at + tables->blocks.at[block].start;
            const Word *hole = values + recipe.hole * tables->alive.length;
            Word *target = values + recipe.target * tables->alive.length;
            for (int64_t t = 0; t < task.length; t++) x[t].lane[0] = hole[t];
            apply_gate(&task, task.length, x, x);
            for (int64_t t = 0; t < task.length; t++) target[t] = x[t].lane[0];
        }
    }
}
