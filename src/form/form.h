/* A weak form, independent of any mesh. It has one row for each component of the solution. A row is
   a sum of terms ∫ f ∂φ over the domain or a side, where ∂φ is the test function or a derivative of
   it. galerkin.c derives the terms from the equations and boundary conditions. */
#pragma once
#include "form/argument.h"
#include "form/nonlocal/lookup.h"
#include "problem/model.h"

enum { MORA_HIGHEST_ORDER = 6 }; /* of a derivative in space */

/* The kinds of row in the DAE: differential, or algebraic. A set of kinds is their sum. */
enum { MORA_EVOLUTION = 1, MORA_CONSTRAINT = 2, MORA_ALL_ROWS = 3 };

/* The point, line or plane of a point mass: its coordinates, which may depend on t, and null along
   the axes in which it is spread. */
typedef struct {
  MoraExpr at[3];
  bool     moves;
} MoraSite;

typedef struct {
  MoraExpr      f;         /* in coordinates, t, local fields, and input j for nonlocal j */
  int           side, row; /* where it is integrated, and the component that tests it */
  unsigned char test[3];   /* derivatives on the test function */
  bool          essential; /* it replaces all other terms in the rows of its side, */
  unsigned char depth;     /* or in those of the splines that lie so far from it; */
  unsigned char pinned;    /* and this normal derivative of all test functions vanishes there */
  bool          single;    /* it is a scalar's equation, and replaces the others in the first row */
  unsigned      kind;      /* of its rows; set by MoraFormFinish */

  const MoraSite *site; /* if not null, it is integrated there instead of the interior */
} MoraTerm;

/* A nonlocal value of the solution:
     the integral of kernel * integrand over [lower, upper], or integrand at the point `lower`.
   Along an axis with equal limits, the integrand is taken at that place, as in ∫ u(s, y) ds. It is
   written in x, y, z. The kernel, null if the integral separates, is written in these and in the
   variables of integration, which are MORA_INNER_X + d along axis d. */
enum { MORA_INNER_X = 32 };
typedef struct {
  MoraExpr integrand, kernel, lower[3], upper[3];
  /* The kernel as a product of one for each axis, where null stands for 1. If all are null, it is a
     convolution along all axes that it depends on. */
  MoraExpr factor[3];
  bool     point, varying; /* varying: it depends on the coordinates */
  bool     wraps[3];     /* the axis and the integrand are periodic, so a limit may pass its ends */
  bool     convolves[3]; /* it wraps, and kernel and limits depend on the distance from x alone */
  bool     singular;     /* the kernel is unbounded where s = x */
  bool     relative;     /* then it may multiply the integrand at s less that at x */
  const MoraSnippet *source; /* of its first use */
} MoraNonlocal;

typedef enum {
  MORA_GALERKIN,
  MORA_GALERKIN_LAGGED, /* undifferentiated unknowns are taken at the start of the step */
  MORA_GALERKIN_LATE    /* for times beyond all delays, when `initial` no longer enters */
} MoraFormStyle;

/* The algebraic unknowns of a DAE, which occur without their rate, as w does in w = u_xx. */
typedef struct {
  PetscInt count;
  bool    *is; /* by component */
  /* The constraints do not determine them all: the index is at least 2. That is so if, inside or on
     a side, fewer constraints hold an algebraic unknown than there are of those. */
  bool hidden;
} MoraAlgebraic;

typedef struct MoraForm_ {
  MoraModel     model;
  MoraFormStyle style;
  MoraExpr      parameter; /* if not null, each term is differentiated by it; the model is owned */
  MoraArena     arena;
  PetscInt      nterms, nnonlocal, narguments;
  MoraTerm     *term;
  MoraNonlocal *nonlocal;
  MoraLookups   lookups;
  bool          reduced; /* the equation of a scalar has been differentiated in time */
  /* What MoraFormFinish works out: */
  MoraArgument *argument;      /* in the order of MoraArgumentPrecedes */
  PetscInt      ndelays;       /* how many of them, the last, are MORA_EARLIER */
  bool          remembers;     /* some are integrals over the past */
  unsigned      kinds;         /* of the rows that occur */
  MoraAlgebraic algebraic;     /* none in a steady problem */
  bool          linear;        /* affine in all arguments together */
  bool          linear_now;    /* affine in value and rate, with the past as a coefficient */
  bool          autonomous;    /* no Jacobian depends on t explicitly */
  bool          constant_mass; /* affine in the rate, with coefficients that depend on x alone */
  bool          fixed_matrix;  /* the derivatives by value and rate depend on x alone */
  bool          fixed_sparse;  /* the same, leaving out what comes through nonlocal values */
  bool          neutral;       /* it reads a rate of the past */
  bool          dense; /* its principal part is an integral, as a fractional derivative is */
  int           order; /* the most derivatives in space on φ and a field together */
  int           least_degree, least_continuity; /* of splines that can carry it */
  /* By row and side, a bit for each pinned derivative. Null if only values are pinned. */
  unsigned char (*pinned)[MORA_NUM_SIDES];
} * MoraForm;

/* The weak form of the model's equations and boundary conditions. The model must outlive it. */
PetscErrorCode MoraFormCreate(MoraModel model, MoraFormStyle style, MoraForm *form);
/* The derivative of such a form by an entry of `let`, with the solution and its past held fixed. It
   has the same kinds of row. An upwind flux keeps its frozen characteristics. */
PetscErrorCode MoraFormCreateDerivative(MoraForm form, const char *name, MoraForm *derivative);
PetscErrorCode MoraFormDestroy(MoraForm *form);

/* Any other form is built term by term. `source` is blamed for what is not supported. */
PetscErrorCode MoraFormBegin(MoraModel model, MoraForm *form);
PetscErrorCode MoraFormAddTerm(MoraForm form, MoraTerm term, const MoraSnippet *source);
PetscErrorCode MoraFormFinish(MoraForm form);

/* Parts of MoraFormAddTerm. The first, in sites.c, adds the point masses of a term and leaves the
   rest. The second adds a term that has none. */
PetscErrorCode MoraFormExtractMasses(MoraForm form, const MoraSnippet *source, MoraTerm *term);
PetscErrorCode MoraFormAppendTerm(MoraForm form, MoraTerm term, const MoraSnippet *source);

/* The part of MoraFormFinish that is in algebraic.c. */
PetscErrorCode MoraFormFindAlgebraic(MoraForm form);

/* Adds the integrals and point values in `e` to the form, and leaves inputs in their place.
   Without a domain, each value of an unknown counts as a point value. It takes out lookups too. */
PetscErrorCode MoraFormExtractNonlocal(MoraForm form, const MoraSnippet *source, MoraExpr *e);

/* Its parts. The first adds a value, unless the form has an equal one, and gives the input for it.
   The second, in integrals.c, replaces one integral. */
PetscErrorCode MoraFormAddNonlocal(MoraForm form, const MoraSnippet *source, MoraNonlocal new,
                                   MoraExpr *input);
PetscErrorCode MoraFormExtractIntegral(MoraForm form, const MoraSnippet *source, MoraExpr *e);

/* Is the value an integral along the axis, and not taken at one place of it? */
static inline bool MoraNonlocalIntegrates(const MoraNonlocal *nonlocal, int axis)
{
  return nonlocal->lower[axis] != nonlocal->upper[axis];
}

/* Refuses point values and integrals that leave the domain at some time up to `end`. */
PetscErrorCode MoraFormRequireInside(MoraForm form, PetscReal end);

/* The number of the argument that a field reads, or -1 if the form has none such. */
PetscInt MoraFormArgumentOf(MoraForm form, MoraExpr field);
/* Both are 0 without a delay. With one that varies, they are 0 and infinite. */
bool      MoraFormHasVaryingDelay(MoraForm form);
PetscReal MoraFormShortestDelay(MoraForm form);
PetscReal MoraFormLongestDelay(MoraForm form);

bool MoraFormIsEssential(MoraForm form, int side, int row);
