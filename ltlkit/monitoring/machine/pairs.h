/* Operators whose goal compares two steps, as in F(approve & user != activation(user)).

   One side of each comparison is *stored* until the other comes. Looking ahead, each activation
   stores its values and waits for a goal. Looking back, each step that could be a goal does. A row
   is tried with every stored one, so here alone the time for a row grows with what is waiting. */

#pragma once

#include "monitoring/machine/gates.h"

enum { NUMBERS_PER_CELL = 3 };

static inline Pair *pair(const Machine *m, uint32_t number) { return &cell(m, number)->pair; }

/* A place in a list of stored numbers, which grows if it is read past its end. */
typedef struct { uint32_t *link; int at; } Cursor;

static inline double *next_stored(const Machine *m, Cursor *cursor) {
    if (cursor->at == NUMBERS_PER_CELL) *cursor = (Cursor){&cell(m, *cursor->link)->stored.next, 0};
    if (!*cursor->link) *cursor->link = new_cell(m);
    return cell(m, *cursor->link)->stored.numbers + cursor->at++;
}

/* Put a pair at the head of a list, which so has the youngest first. */
static inline Pair *add_pair(const Machine *m, uint32_t *slot, int64_t stamp, Value value) {
    uint32_t number = new_cell(m);
    *pair(m, number) = (Pair){.stamp = stamp, .next = *slot};
    keep(m, &pair(m, number)->value, value);
    return pair(m, *slot = number);
}

/* Take a pair out of its list. If a step waits for it, that gets this answer. */
static void drop_pair(const Machine *m, uint32_t *link, Value answer) {
    uint32_t number = *link;
    if (is_open(pair(m, number)->value)) resolve(m, &pair(m, number)->value, answer);
    for (uint32_t at = pair(m, number)->first_stored, next; at; at = next) {
        next = cell(m, at)->stored.next;
        free_cell(m, at);
    }
    *link = pair(m, number)->next;
    free_cell(m, number);
}

/* Drop the pairs whose windows end before `horizon`. */
static inline void expire_pairs(const Machine *m, const Node *node, uint32_t *link, int64_t horizon) {
    while (*link && pair(m, *link)->stamp + node->high >= horizon) link = &pair(m, *link)->next;
    while (*link) drop_pair(m, link, !node->decisive);
}

static inline int64_t oldest_stamp(const Machine *m, uint32_t number) {
    while (pair(m, number)->next) number = pair(m, number)->next;
    return pair(m, number)->stamp;
}
