/* The differences between the PETSc versions and the compilers that Mora builds on. */
#pragma once
#include <petscsys.h>

#if PETSC_VERSION_LT(3, 18, 0)
#error "Mora needs PETSc 3.18 or newer."
#endif
#if defined(PETSC_USE_COMPLEX)
#error "Mora needs a real PETSc (--with-scalar-type=real); complex problems run on it too."
#endif
#if !defined(PETSC_USE_REAL_DOUBLE)
#error "Mora needs a PETSc in double precision (--with-precision=double)."
#endif

#if PETSC_VERSION_LT(3, 19, 0)
#define PETSC_SUCCESS 0
#endif

/* A debug PETSc records the active calls, and PetscMalloc corrupts the heap when they are over 64
   deep (3.18 to 3.25), as they are in reading a long formula. So Mora's functions stay out of that
   record. Tracebacks of errors do not depend on it. */
#undef PetscFunctionBegin
#undef PetscFunctionBeginHot
#undef PetscFunctionBeginUser
#undef PetscFunctionReturn
#undef PetscFunctionReturnVoid
#define PetscFunctionBegin
#define PetscFunctionBeginHot
#define PetscFunctionBeginUser
#define PetscFunctionReturn(...)  return __VA_ARGS__
#define PetscFunctionReturnVoid() return

/* PetscError takes its caller off the record, so one is put there first. */
static inline void MoraRecordCaller(void)
{
  PetscStackPushNoCheck("Mora", 0, PETSC_FALSE);
}

/* The `?:` lets compilers and analysers see that a call which raised an error does not succeed. */
#define PetscError(...) (MoraRecordCaller(), PetscError(__VA_ARGS__) ?: PETSC_ERR_PLIB)

#if PETSC_VERSION_LT(3, 25, 0)
#define SNES_DIVERGED_FUNCTION_NANORINF SNES_DIVERGED_FNORM_NAN
#endif

/* A list that has never grown is a null array of length 0, which a debug PETSc refuses to sort. */
static inline PetscErrorCode MoraSortReal(PetscInt n, PetscReal v[])
{
  return n ? PetscSortReal(n, v) : PETSC_SUCCESS;
}

static inline PetscErrorCode MoraSortRemoveDupsReal(PetscInt *n, PetscReal v[])
{
  return *n ? PetscSortRemoveDupsReal(n, v) : PETSC_SUCCESS;
}

#define PetscSortReal           MoraSortReal
#define PetscSortRemoveDupsReal MoraSortRemoveDupsReal

/* glibc gives this macro of C11 to gcc alone. */
#if defined(__clang__)
#include <complex.h>
#ifndef CMPLX
#define CMPLX(re, im) __builtin_complex((double)(re), (double)(im))
#endif
#endif

/* The argument of a type's SetFromOptions method. */
#if PETSC_VERSION_LT(3, 23, 0)
typedef PetscOptionItems *MoraOptionItems;
#else
typedef PetscOptionItems MoraOptionItems;
#endif

/* From 3.23, the destructor of a context is handed the address of the context. */
#if PETSC_VERSION_LT(3, 23, 0)
#define MoraContainerSetDestroy(container, destroy) PetscContainerSetUserDestroy(container, destroy)
#define MoraDestroyedContext(argument)              (argument)
#else
#define MoraContainerSetDestroy(container, destroy)                                                \
  PetscContainerSetCtxDestroy(container, (PetscCtxDestroyFn *)(destroy))
#define MoraDestroyedContext(argument) (*(void **)(argument))
#endif
