/* The arrays that the kernels read and write. tables.py says what each of them holds. */

#pragma once

#include "native/arrays.h"

/* A row is one step of a block of traces, for each of the 64 fillings of a tile. The processor
   works on a part of a row at a time, and C's operators apply to all the words of a part. */
#ifdef __AVX2__
enum { LANES = 64, PARTS = 16 };
#else
enum { LANES = 64, PARTS = 32 };
#endif
typedef Word Part __attribute__((vector_size(8 * LANES / PARTS), aligned(8), may_alias));
typedef union { Part part[PARTS]; Word lane[LANES]; } Row;
typedef ARRAY_OF(Row) Rows;

/* As in gates.py. */
enum { POINTWISE, SHIFT, SCAN, PAST_SHIFT, PAST_SCAN };
enum { ZERO, ONE, S, NOT_S };
typedef struct { int64_t loop, p, q, r, u, weak; } Gate;

/* As in layout.py. */
typedef struct { int64_t start, length, rotation, first_plane, stop_plane; } Block;

typedef struct { int64_t parent, gate, fixed, steps, required, size; } Context;
typedef struct { int64_t score, filling, cost, signature; } Result;
typedef struct { int64_t size, required; } Stored;
typedef ARRAY_OF(Stored) StoredTable;

typedef struct {
    ARRAY_OF(Block) blocks;
    Words alive, in_loop;
    ARRAY_OF(Gate) gates;
    ARRAY_OF(Context) contexts;
    Words fixed;
    Rows tiles;
} Tables;

typedef struct { int64_t has_operand, nodes, steps; } GateGrowth;
typedef struct {
    ARRAY_OF(GateGrowth) by_gate;
    int64_t most_steps;
} Growth;

typedef struct {
    Words wanted, masks;
    Numbers scores, costs;
    int64_t required;
} Objective;

typedef struct { Rows rows, missed; } Scratch;

/* With unknown cells, the halves of a word mean "certainly" and "possibly", and the rotation is 32.
   Negation then swaps them too: what is not possibly true is certainly false. */
#define NEGATED(value, rotation) (~((value) << (rotation) | (value) >> (-(rotation) & 63)))

/* One multiplier for each half of a 128-bit hash. They are odd, so multiplying loses no bits. */
static const Word HASH_MULTIPLIERS[] = {0x9E3779B97F4A7C15, 0xD6E8FEB86659FD93};

/* Fold a word into a hash, so that each bit of it affects all bits of the result. */
static inline Word mixed(Word state, Word word, Word multiplier) {
    state = (state ^ word) * multiplier;
    state = (state ^ (state >> 32)) * multiplier;
    return state ^ (state >> 29);
}

/* Compute a context's value on a block, for each filling of a tile, and add the work to `*work`.
   Unless `whole`, only the first row is sure to be right. It is defined in values.c. */
const Row *evaluate_context(const Tables *tables, int64_t context, int64_t tile, int64_t block,
                            bool whole, Row *scratch, int64_t *work);
