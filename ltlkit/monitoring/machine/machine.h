/* The memory of a monitor. machine.py allocates it, and says what each array is for. */

#pragma once

#include "native/arrays.h"

/* NO, YES, or the number of the cell with a gate that is still open. */
typedef uint32_t Value;
enum { NO, YES };

/* One input of a gate, in the list of all that read the same source. */
typedef struct { Value source; uint32_t next, previous; } Wire;

typedef struct {
    uint32_t kind : 3, is_suspected : 1, holders : 28;
    uint32_t first_wire;
    Wire inputs[2];
} Gate;

/* An activation that may still fail. It starts as a gate does, and has the low bits of its step. */
typedef struct {
    uint32_t kind : 3, is_suspected : 1, rule : 28;
    uint32_t trace;
    Wire input;
    uint32_t step;
    int64_t time;
} Watch;

/* An activation that has failed, `age` steps before it was detected. */
typedef struct { uint32_t rule, trace, age, row; int64_t detected, time; } Finding;

/* An item of a queue; see windows.h. */
typedef struct { int64_t stamp, reach; Value value, with_later; uint32_t next, previous; } Entry;
typedef struct { uint32_t first, last; } Queue;
typedef struct { Queue asked, seen; uint32_t first_recent, first_waiting; Value recent; } Window;

/* A step that is kept for a comparison with another, and its values; see pairs.h. */
typedef struct { int64_t stamp; Value value; uint32_t next, first_stored; } Pair;
typedef struct { double numbers[3]; uint32_t next; } Stored;

/* All that grows and shrinks is made of cells of one size, which are known by their numbers. */
typedef union {
    Gate gate;
    Watch watch;
    Finding finding;
    Entry entry;
    Window window;
    Pair pair;
    Stored stored;
    uint32_t next_free;
} Cell;
_Static_assert(sizeof(Cell) == 32, "machine.py allocates four words for a cell");

typedef struct {
    int64_t code, first, second, third, decisive, low, high, is_timed, is_strict;
    int64_t slot, is_lazy, is_paired;
} Node;
typedef struct { int64_t steps, time, alarm; } Case;
typedef struct { int64_t time, trace; } Alarm;
typedef struct {
    int64_t first_free, touched, used, entries, suspects, findings, closed, alarms;
    int64_t row, rows_so_far, clock, idle, closer;
} Counters;

/* What a node came to at the row of that number. */
typedef struct { int64_t row, value; } Outcome;

typedef ARRAY_OF(uint32_t) Indices;

typedef struct {
    ARRAY_OF(Node) nodes;
    Floats constants;
    Numbers roots;
    ARRAY_OF(Counters) counters;
    ARRAY_OF(Outcome) outcomes;
    Floats numbers;
    Words cells;
    Indices suspects, settled, findings;
    ARRAY_OF(Case) cases;
    Indices slots;
    Floats carried;
    Indices closed;
    ARRAY_OF(Alarm) alarms;
} Machine;

static const int64_t NEVER = INT64_MAX, WIDEST = (int64_t)1 << 61;
