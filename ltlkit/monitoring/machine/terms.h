/* Arithmetic and comparisons on one row, as semantics/terms.py has them for a whole sample. */

#pragma once

#include <float.h>
#include <math.h>
#include <string.h>

#include "monitoring/machine/machine.h"

enum { PLUS, MINUS, TIMES, DIVIDED, LESSER, GREATER, NEGATED, MAGNITUDE, HIGH_BITS, LOW_BITS };
enum { BELOW = 1, EQUAL = 2, ABOVE = 4 };

/* Any other NaN is a lost reading. */
static const uint64_t UNDEFINED_BITS = 0x7FF8000000000BAD;

static inline double undefined(void) {
    double number;
    memcpy(&number, &UNDEFINED_BITS, sizeof number);
    return number;
}

static inline bool is_undefined(double number) {
    return !memcmp(&number, &UNDEFINED_BITS, sizeof number);
}

/* A double holds every bit of a whole number below this. The bits of others count as lost. */
static const double EXACT_BELOW = 9007199254740992.0;

/* Drop the lowest `count` bits of a number, or keep only those, in two's complement. */
static inline double bits(int64_t operation, double number, double count) {
    if (number <= -EXACT_BELOW || number >= EXACT_BELOW) return NAN;
    int64_t whole = (int64_t)number - ((int64_t)number > number);
    int64_t period = (int64_t)1 << (count < 62 ? (int)count : 62), low = whole & (period - 1);
    if (operation == HIGH_BITS) return (double)((whole - low) / period);
    return low < EXACT_BELOW ? (double)low : NAN;
}

static inline double compute(int64_t operation, double a, double b) {
    if (is_undefined(a) || is_undefined(b) || (operation == DIVIDED && b == 0)) return undefined();
    if (isnan(a) || isnan(b)) return NAN;
    double result;
    switch (operation) {
    case PLUS: result = a + b; break;
    case MINUS: result = a - b; break;
    case TIMES: result = a * b; break;
    case DIVIDED: result = a / b; break;
    case LESSER: result = a < b ? a : b; break;
    case GREATER: result = a > b ? a : b; break;
    case HIGH_BITS:
    case LOW_BITS: return bits(operation, a, b);
    case NEGATED: result = -a; break;
    default: result = a < 0 ? -a : a;
    }
    return isnan(result) ? undefined() : result;
}

/* A date in seconds is off by up to 2e-7. Rounding makes 100 ms exactly 0.1 again. */
static inline double to_microseconds(double seconds) {
    double ticks = seconds * 1e6;
    if (!(ticks > -EXACT_BELOW && ticks < EXACT_BELOW)) return seconds;
    int64_t whole = (int64_t)ticks;
    double rest = ticks - (double)whole, half = whole & 1 ? 0.5 : 0.5 + DBL_EPSILON;
    return (double)(whole + (rest >= half) - (rest <= -half)) / 1e6;
}

/* Tell whether a comparison certainly has the wanted value. It holds in the orders of `accepted`. */
static inline Value compares_as(Value wanted, int64_t accepted, double a, double b) {
    if (is_undefined(a) || is_undefined(b)) return wanted == NO;
    if (isnan(a) || isnan(b)) return NO;
    return ((accepted & (a < b ? BELOW : a > b ? ABOVE : EQUAL)) != 0) == wanted;
}
