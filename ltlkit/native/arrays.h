/* NumPy's arrays, as binding.py hands them to a kernel. */

#pragma once

#include <stdbool.h>
#include <stdint.h>

/* Marks a function that Python calls. */
#ifdef _WIN32
#define KERNEL __declspec(dllexport)
#else
#define KERNEL __attribute__((visibility("default")))
#endif

/* A contiguous array with the first three numbers of its shape; an axis that it lacks counts as 1.
   The type may be a struct that names the columns of a table, and then `at[n]` is row n. */
#define ARRAY_OF(type) struct { type *at; int64_t length, width, depth; }

typedef uint64_t Word;
typedef ARRAY_OF(Word) Words;
typedef ARRAY_OF(int64_t) Numbers;
typedef ARRAY_OF(double) Floats;
typedef ARRAY_OF(bool) Flags;

static const Word ALL = ~(Word)0;

static inline int64_t count_bits(Word word) { return __builtin_popcountll(word); }
static inline int64_t least(int64_t a, int64_t b) { return a < b ? a : b; }
static inline int64_t greatest(int64_t a, int64_t b) { return a > b ? a : b; }
