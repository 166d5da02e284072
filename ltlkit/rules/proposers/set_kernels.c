/* Evaluates a template whose holes hold sets of literals. set_kernels.py explains the terms. */

#include "native/arrays.h"

enum { TRUE, FIRST, LOAD, AND, OR, XOR, NEXT, UNTIL };
enum { EMPTY = -1 };

typedef struct { int64_t instruction, first, second; } Line;
typedef ARRAY_OF(Line) Program;
typedef struct { Words literals, steps, first_steps, has_next; } Rows;
typedef struct { Words lines, faults; Numbers mends, untried; } Workspace;

/* One filling: for each hole, `width` literals or EMPTY. */
typedef struct { int64_t *literals, width; } Filling;

static void until(const Rows *rows, const Word *hold, const Word *goal, Word *restrict out) {
    Word carry = 0;
    for (int64_t n = 0, words = rows->steps.length; n < words; n++) {
        Word alive = goal[n] | (hold[n] & rows->has_next.at[n]);
        Word carries = (alive + goal[n] + carry) ^ alive ^ goal[n];
        out[n] = goal[n] | (alive & carries);
        carry = out[n] >> 63;
    }
}

/* Write the steps at which any literal of a hole certainly holds, or, if asked, possibly holds. */
static void load(const Rows *rows, Filling filling, int64_t hole, int64_t possibly,
                 Word *restrict out) {
    int64_t words = rows->steps.length;
    for (int64_t n = 0; n < words; n++) out[n] = 0;
    for (int64_t place = 0; place < filling.width; place++) {
        int64_t literal = filling.literals[hole * filling.width + place];
        if (literal == EMPTY) continue;
        const Word *own = rows->literals.at + (possibly * rows->literals.width + literal) * words;
        for (int64_t n = 0; n < words; n++) out[n] |= own[n];
    }
}

/* Run a program, with a row of `lines` for each line. Return the last row: the faults. */
static Word *run(const Program *program, Filling filling, const Rows *rows, Word *lines) {
    int64_t words = rows->steps.length;
    const Word *has_next = rows->has_next.at;
    for (int64_t number = 0; number < program->length; number++) {
        Line line = program->at[number];
        Word *restrict out = lines + number * words;
        const Word *left = lines + line.first * words, *right = lines + line.second * words;
        switch (line.instruction) {
        case TRUE: for (int64_t n = 0; n < words; n++) out[n] = rows->steps.at[n]; break;
        case FIRST: for (int64_t n = 0; n < words; n++) out[n] = rows->first_steps.at[n]; break;
        case AND: for (int64_t n = 0; n < words; n++) out[n] = left[n] & right[n]; break;
        case OR: for (int64_t n = 0; n < words; n++) out[n] = left[n] | right[n]; break;
        case XOR: for (int64_t n = 0; n < words; n++) out[n] = left[n] ^ right[n]; break;
        case LOAD: load(rows, filling, line.first, line.second, out); break;
        case UNTIL: until(rows, left, right, out); break;
        case NEXT:
            out[0] = (left[0] << 1) & has_next[0];
            for (int64_t n = 1; n < words; n++)
                out[n] = ((left[n] << 1) | (left[n - 1] >> 63)) & has_next[n];
            break;
        }
    }
    return lines + (program->length - 1) * words;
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
                             const Workspace *space, const Numbers *counts) {
    int64_t words = rows->steps.length;
    Word *has_fault_ahead = space->lines.at + program->length * words;
    for (int64_t number = 0; number < fillings->length; number++) {
        const Word *faults = run(program, filling_at(fillings, number), rows, space->lines.at);
        until(rows, rows->steps.at, faults, has_fault_ahead);
        counts->at[number] = count_common(has_fault_ahead, rows->first_steps.at, words);
    }
}

/* Grow the set that starts with chosen[0], as rows of `space->faults`, until it leaves at most
   `allowed` faults. Return its size, or 0 if it would need more than `room` literals.

   The branches of a choice each meet different demands, so avoiding overlap tends to find them. */
static int64_t cover(const Workspace *space, bool avoids_overlap, int64_t allowed, int64_t *chosen,
                     int64_t room) {
    int64_t words = space->faults.width;
    const Word *faults = space->faults.at;
    Word *left = space->lines.at;
    for (int64_t n = 0; n < words; n++) left[n] = faults[chosen[0] * words + n];
    int64_t remaining = count_common(left, left, words);
    for (int64_t size = 1; size < room; size++) {
        int64_t best = EMPTY;
        double best_merit = 0;
        for (int64_t index = 0; index < space->mends.length; index++) {
            if (space->mends.at[index] <= 0) continue;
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
    for (int64_t number = 0; number < fillings->length; number++) {
        Filling filling = filling_at(fillings, number);
        int64_t *goal = &filling.literals[hole * filling.width];
        int64_t *sets = found->at + number * most_sets * room, count = 0;
        const Word *faults = run(program, filling, rows, space->lines.at);
        int64_t demands = count_common(faults, rows->steps.at, words);
        if (demands <= allowed) continue;

        for (int64_t index = 0; index < literals->length; index++) {
            *goal = literals->at[index];
            run(program, filling, rows, space->lines.at);
            for (int64_t n = 0; n < words; n++) space->faults.at[index * words + n] = faults[n];
            mends[index] = demands - count_common(faults, rows->steps.at, words);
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
            int64_t size = cover(space, avoids_overlap, allowed, chosen, room);
            double expected = demands;
            for (int64_t at = 0; at < size; at++)
                expected *= 1 - (double)mends[chosen[at]] / demands;
            if (expected - allowed < least_surprise * size) size = 0;
            for (int64_t at = 0; at < room; at++)
                chosen[at] = at < size ? literals->at[chosen[at]] : EMPTY;
        }
    }
}
