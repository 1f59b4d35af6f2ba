/* The vector types of GCC and Clang; see lanes.pxd. Any other compiler gets one lane. */

#ifndef SEDUMIPY_LANES

/* Where the loader can choose, a wide function has a second version for processors with AVX and FMA.
   Clang 14 accepts that attribute too, but its code for these functions crashes. */
#if defined(__x86_64__) && defined(__GLIBC__) && __GNUC__ >= 7 && !defined(__clang__)
#define SEDUMIPY_LANES 4
#define SEDUMIPY_FOLD(a, by) (((a)[0] by (a)[2]) by ((a)[1] by (a)[3]))
#define SEDUMIPY_WIDE __attribute__((target_clones("fma", "default")))
#elif defined(__GNUC__)
#define SEDUMIPY_LANES 2
#define SEDUMIPY_FOLD(a, by) ((a)[0] by (a)[1])
#define SEDUMIPY_WIDE
#endif

#ifdef SEDUMIPY_LANES
typedef double sedumipy_lanes __attribute__((vector_size(8 * SEDUMIPY_LANES)));
typedef long long sedumipy_marks __attribute__((vector_size(8 * SEDUMIPY_LANES)));
typedef sedumipy_lanes sedumipy_stored __attribute__((aligned(8), may_alias));
#define SEDUMIPY_ZEROS ((sedumipy_lanes){0})
#define SEDUMIPY_LANE(a, i) ((a)[i])
#define SEDUMIPY_INLINED __attribute__((always_inline))
#else
typedef double sedumipy_lanes, sedumipy_stored;
typedef long long sedumipy_marks;
#define SEDUMIPY_LANES 1
#define SEDUMIPY_FOLD(a, by) (a)
#define SEDUMIPY_WIDE
#define SEDUMIPY_ZEROS 0.0
#define SEDUMIPY_LANE(a, i) (a)
#define SEDUMIPY_INLINED
#endif

/* GCC would vectorise the short loops that are there to be unrolled, and keep their sums in memory. */
#if defined(__GNUC__) && !defined(__clang__)
#define SEDUMIPY_UNROLLED __attribute__((optimize("no-tree-vectorize")))
#else
#define SEDUMIPY_UNROLLED
#endif

#define SEDUMIPY_LOAD(source) (*(sedumipy_stored*)(source))
#define SEDUMIPY_STORE(target, a) (SEDUMIPY_LOAD(target) = (a))
#define SEDUMIPY_TOTAL(a) SEDUMIPY_FOLD(a, +)
#define SEDUMIPY_AT_LEAST(a, b) ((sedumipy_marks)((a) >= (b)))
#define SEDUMIPY_ALL_OF(marks) (SEDUMIPY_FOLD(marks, &) != 0)

#endif
