/* Evaluates a template whose holes hold sets of literals. set_kernels.py explains the terms. */

#include "native/arrays.h"

enum { TRUE, FIRST, LOAD, AND, OR, XOR, NEXT, UNTIL };
enum { EMPTY = -1, EVERY_HOLE = -1 };
enum { FIRST_SPAN = 16, LONGEST_SPAN = 256, SLOTS_TRIED = 16 };

typedef struct { int64_t instruction, first, second; } Line;
typedef ARRAY_OF(Line) Program;
typedef struct { Words literals, steps, first_steps, has_next; } Rows;
typedef struct { Words lines, faults; Numbers moves, mends, untried; } Workspace;

/* One filling: for each hole, `width` literals or EMPTY. */
typedef struct { int64_t *literals, width; } Filling;

/* The words from `start` up to `stop`. No step depends on those in higher words, so a row can be
   computed span by span. */
typedef struct { int64_t start, stop; } Span;

static inline Word reached(Word alive, Word goal, Word carry) {
    return goal | (alive & ((alive + goal + carry) ^ alive ^ goal));
}

static void until(const Rows *rows, const Word *hold, const Word *goal, Span span,
                  Word *restrict out) {
    const Word *has_next = rows->has_next.at;
    int64_t n = span.start;
    out[n] = reached(goal[n] | (hold[n] & has_next[n]), goal[n], n ? out[n - 1] >> 63 : 0);
    /* A carry seldom crosses a whole word. Without such carries no word waits for another, so
       this loop runs on vectors, and the slow one below is mostly skipped. */
    Word may_cross = 0;
    for (n = span.start + 1; n < span.stop; n++) {
        Word below = goal[n - 1] | (hold[n - 1] & has_next[n - 1]);
        Word carry = reached(below, goal[n - 1], 0) >> 63;
        may_cross |= (Word)(below == ALL) & ~carry;
        out[n] = reached(goal[n] | (hold[n] & has_next[n]), goal[n], carry);
    }
    for (n = span.start + 1; may_cross && n < span.stop; n++)
        if (out[n - 1] >> 63) out[n] = reached(goal[n] | (hold[n] & has_next[n]), goal[n], 1);
}

/* Give the steps at which any literal of a hole certainly holds, or, if asked, possibly holds. */
static const Word *load(const Rows *rows, Filling filling, int64_t hole, int64_t possibly,
                        Span span, Word *restrict out) {
    int64_t words = rows->steps.length, *literals = filling.literals + hole * filling.width;
    const Word *table = rows->literals.at + possibly * rows->literals.width * words;
    if (literals[0] != EMPTY && literals[1] == EMPTY) return table + literals[0] * words;
    for (int64_t n = span.start; n < span.stop; n++) out[n] = 0;
    for (int64_t place = 0; place < filling.width && literals[place] != EMPTY; place++) {
        const Word *own = table + literals[place] * words;
        for (int64_t n = span.start; n < span.stop; n++) out[n] |= own[n];
    }
    return out;
}

/* Run the lines that depend on the `changed` hole, and point `values` to the row of each.
   Return the last row: the faults. */
static const Word *run(const Program *program, Filling filling, const Rows *rows, Word *lines,
                       const Word **values, Span span, int64_t changed) {
    int64_t start = span.start, stop = span.stop;
    const Word *has_next = rows->has_next.at;
    bool is_stale[program->length];
    for (int64_t number = 0; number < program->length; number++) {
        Line line = program->at[number];
        bool has_operands = line.instruction > LOAD;
        is_stale[number] = changed == EVERY_HOLE ||
                           (line.instruction == LOAD && line.first == changed) ||
                           (has_operands && (is_stale[line.first] || is_stale[line.second]));
        if (!is_stale[number]) continue;
        Word *restrict out = lines + number * rows->steps.length;
        values[number] = out;
        const Word *left = values[has_operands ? line.first : 0];
        const Word *right = values[has_operands ? line.second : 0];
        switch (line.instruction) {
        case TRUE: values[number] = rows->steps.at; break;
        case FIRST: values[number] = rows->first_steps.at; break;
        case LOAD: values[number] = load(rows, filling, line.first, line.second, span, out); break;
        case AND: for (int64_t n = start; n < stop; n++) out[n] = left[n] & right[n]; break;
        case OR: for (int64_t n = start; n < stop; n++) out[n] = left[n] | right[n]; break;
        case XOR: for (int64_t n = start; n < stop; n++) out[n] = left[n] ^ right[n]; break;
        case UNTIL: until(rows, left, right, span, out); break;
        case NEXT:
            if (start == 0) out[0] = (left[0] << 1) & has_next[0];
            for (int64_t n = greatest(start, 1); n < stop; n++)
                out[n] = ((left[n] << 1) | (left[n - 1] >> 63)) & has_next[n];
            break;
        }
    }
    return values[program->length - 1];
}

static int64_t count_common(const Word *left, const Word *right, int64_t words) {
    int64_t count = 0;
    for (int64_t n = 0; n < words; n++) count += count_bits(left[n] & right[n]);
    return count;
}

static Filling filling_at(const Numbers *fillings, int64_t number) {
    return (Filling){fillings->at + number * fillings->width * fillings->depth, fillings->depth};
}

KERNEL void count_violations(const Program *program, const Numbers *fillings, const Rows *rows,
                             const Workspace *space, const Numbers *counts, int64_t most) {
    int64_t words = rows->steps.length;
    Word *lines = space->lines.at, *has_fault_ahead = lines + program->length * words;
    const Word *values[program->length];
    for (int64_t number = 0; number < fillings->length; number++) {
        Filling filling = filling_at(fillings, number);
        int64_t count = 0;
        for (Span span = {0, 0}; span.stop < words && count <= most; span.start = span.stop) {
            span.stop = least(span.start + least(FIRST_SPAN + span.start, LONGEST_SPAN), words);
            const Word *faults = run(program, filling, rows, lines, values, span, EVERY_HOLE);
            until(rows, rows->steps.at, faults, span, has_fault_ahead);
            count += count_common(has_fault_ahead + span.start, rows->first_steps.at + span.start,
                                  span.stop - span.start);
        }
        counts->at[number] = least(count, most + 1);
    }
}

/* How to squeeze a row that has bits only at the demands. These are mostly few, so many words can
   share one *slot* without any two of their bits meeting. `moves` has pairs of word and slot. */
typedef struct { int64_t *moves, count, slots; } Squeeze;

static Squeeze squeeze_for(const Word *demands, int64_t words, int64_t *moves, Word *taken) {
    Squeeze plan = {moves, 0, 0};
    for (int64_t n = 0; n < words; n++) {
        if (!demands[n]) continue;
        int64_t slot = greatest(plan.slots - SLOTS_TRIED, 0);
        while (slot < plan.slots && (taken[slot] & demands[n])) slot++;
        if (slot == plan.slots) taken[plan.slots++] = 0;
        taken[slot] |= demands[n];
        moves[2 * plan.count] = n;
        moves[2 * plan.count++ + 1] = slot;
    }
    return plan;
}

static void squeeze(Squeeze plan, const Word *row, Word *restrict out) {
    for (int64_t slot = 0; slot < plan.slots; slot++) out[slot] = 0;
    for (int64_t n = 0; n < plan.count; n++) out[plan.moves[2 * n + 1]] |= row[plan.moves[2 * n]];
}

/* Grow the set that starts with chosen[0], as rows of `space->faults`, until it leaves at most
   `allowed` faults. Return its size, or 0 if it would need more than `room` literals.

   The branches of a choice each meet different demands, so avoiding overlap tends to find them. */
static int64_t cover(const Workspace *space, int64_t words, bool avoids_overlap, int64_t allowed,
                     int64_t *chosen, int64_t room) {
    const Word *faults = space->faults.at;
    Word *left = space->lines.at;
    for (int64_t n = 0; n < words; n++) left[n] = faults[chosen[0] * words + n];
    int64_t remaining = count_common(left, left, words);
    for (int64_t size = 1; size < room; size++) {
        int64_t best = EMPTY;
        double best_merit = 0;
        for (int64_t index = 0; index < space->mends.length; index++) {
            if (least(space->mends.at[index], remaining) <= best_merit) continue;
            double mended = remaining - count_common(left, faults + index * words, words);
            double share = mended / space->mends.at[index];
            double merit = avoids_overlap ? mended * (share * share * (share * share)) : mended;
            if (merit > best_merit) {
                best = index;
                best_merit = merit;
            }
        }
        if (best == EMPTY) break;
        chosen[size] = best;
        for (int64_t n = 0; n < words; n++) left[n] &= faults[best * words + n];
        remaining = count_common(left, left, words);
        if (remaining <= allowed) return size + 1;
    }
    return 0;
}

static int64_t position_of_greatest(const Numbers *numbers) {
    int64_t best = 0;
    for (int64_t n = 1; n < numbers->length; n++)
        if (numbers->at[n] > numbers->at[best]) best = n;
    return best;
}

KERNEL void find_goals(const Program *program, const Numbers *fillings, const Rows *rows,
                       const Workspace *space, const Numbers *found, int64_t hole,
                       const Numbers *literals, int64_t allowed, double least_surprise) {
    int64_t words = rows->steps.length, most_sets = found->width, room = found->depth;
    int64_t *mends = space->mends.at, *untried = space->untried.at;
    Word *lines = space->lines.at;
    const Word *values[program->length];
    Span all = {0, words};
    for (int64_t number = 0; number < fillings->length; number++) {
        Filling filling = filling_at(fillings, number);
        int64_t *goal = &filling.literals[hole * filling.width];
        int64_t *sets = found->at + number * most_sets * room, count = 0;
        const Word *faults = run(program, filling, rows, lines, values, all, EVERY_HOLE);
        int64_t demands = count_common(faults, rows->steps.at, words);
        if (demands <= allowed) continue;
        Squeeze plan = squeeze_for(faults, words, space->moves.at, space->faults.at);

        for (int64_t index = 0; index < literals->length; index++) {
            *goal = literals->at[index];
            Word *own = space->faults.at + index * plan.slots;
            squeeze(plan, run(program, filling, rows, lines, values, all, hole), own);
            mends[index] = demands - count_common(own, own, plan.slots);
            if (demands - mends[index] <= allowed) {
                mends[index] = 0;  /* It is enough alone, so no larger set should have it. */
                if (count < most_sets) sets[count++ * room] = *goal;
            }
            untried[index] = mends[index];
        }
        *goal = EMPTY;

        for (int64_t attempt = 0; count + attempt < most_sets; attempt++) {
            int64_t start = position_of_greatest(&space->untried);
            if (untried[start] == 0) break;
            /* Each start is tried twice, the second time avoiding overlap. */
            bool avoids_overlap = attempt % 2 == 1;
            if (avoids_overlap) untried[start] = 0;
            int64_t *chosen = sets + (count + attempt) * room;
            chosen[0] = start;
            int64_t size = cover(space, plan.slots, avoids_overlap, allowed, chosen, room);
            double expected = demands;
            for (int64_t at = 0; at < size; at++)
                expected *= 1 - (double)mends[chosen[at]] / demands;
            if (expected - allowed < least_surprise * size) size = 0;
            for (int64_t at = 0; at < room; at++)
                chosen[at] = at < size ? literals->at[chosen[at]] : EMPTY;
        }
    }
}
