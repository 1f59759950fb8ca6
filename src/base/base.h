/* What every part of Mora shares: refusals, memory arenas and log events. */
#pragma once
#include "base/compat.h"
#include <math.h>
#include <mora.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

/* Bad input. Every rank reads the same input, so every rank refuses it. */
#define MoraRefuse(...)         SETERRQ(PETSC_COMM_SELF, MORA_ERR_INPUT, __VA_ARGS__)
#define MoraRequire(holds, ...) PetscCheck(holds, PETSC_COMM_SELF, MORA_ERR_INPUT, __VA_ARGS__)
#define MORA_LENGTH(array)      ((PetscInt)(sizeof(array) / sizeof((array)[0])))
#define MORA_MESSAGE_SIZE       1024

/* Compiles a function once for each vector width; the loader picks what the node supports. Before
   version 12, gcc can test for one feature of the processor, but not for a whole level. */
#if !defined(__x86_64__) || !defined(__GLIBC__) || defined(__clang__)
#define MORA_VECTORIZED
#elif __GNUC__ < 12
#define MORA_VECTORIZED __attribute__((target_clones("avx512f", "avx2", "default")))
#else
#define MORA_VECTORIZED                                                                            \
  __attribute__((target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default")))
#endif
#define MORA_INLINE static inline __attribute__((always_inline))

/* An invariant that the static analyser cannot work out. The sanitized tests check it. */
#define MoraAssume(holds) ((holds) ? (void)0 : __builtin_unreachable())

/* Zeroed memory that is freed all at once, so that a refusal half-way leaks nothing.
   A null handle is an empty arena. */
typedef struct MoraArena_ *MoraArena;

PetscErrorCode MoraArenaAllocate(MoraArena *arena, size_t bytes, void *pointer);
/* The same at the start of a cache line, for vector loads. */
PetscErrorCode MoraArenaAligned(MoraArena *arena, size_t bytes, void *pointer);
PetscErrorCode MoraArenaCopy(MoraArena *arena, const char *text, size_t length, const char **copy);
PetscErrorCode MoraArenaDestroy(MoraArena *arena);
#define MoraArenaNew(arena, count, pointer)                                                        \
  MoraArenaAllocate(arena, (size_t)(count) * sizeof(**(pointer)), pointer)

/* Puts a copy in the arena in the place of an array. One that is null stays so. */
PetscErrorCode MoraArenaDuplicateBytes(MoraArena *arena, size_t bytes, void *pointer);
#define MoraArenaDuplicate(arena, count, pointer)                                                  \
  MoraArenaDuplicateBytes(arena, (size_t)(count) * sizeof(**(pointer)), pointer)

/* Makes room for entry `count` of an array whose capacity is the next power of two. */
PetscErrorCode MoraArenaExtend(MoraArena *arena, PetscInt count, size_t size, void *pointer);
#define MoraArenaGrow(arena, count, pointer)                                                       \
  MoraArenaExtend(arena, count, sizeof(**(pointer)), pointer)

/* Refuses work for which the ranks on some node need more than its memory. `bytes` is this rank's
   need; the message reads "`what` needs ...; `remedy`". Collective. */
PetscErrorCode MoraMemoryRequire(MPI_Comm comm, double bytes, const char *what, const char *remedy);

/* An event of -log_view, registered at its first use. `event` is a zeroed static. */
PetscErrorCode MoraEventBegin(const char *name, PetscLogEvent *event);
PetscErrorCode MoraEventEnd(PetscLogEvent event);

/* Hangs data on a PETSc object, which destroys them with itself; and finds them again. */
PetscErrorCode MoraObjectOwn(PetscObject object, const char *key, void *data,
                             PetscErrorCode (*destroy)(void *data));
PetscErrorCode MoraObjectGet(PetscObject object, const char *key, void *pointer);
