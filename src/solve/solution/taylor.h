/* Taylor series in time about one instant, cut off after an order. Arithmetic on them gives the
   derivatives in time of a spline whose coefficients, knots and ends all change. */
#pragma once
#include "formula/reading/scope.h"
#include "space/axis.h"

typedef struct {
  int       order;
  PetscReal c[MORA_MOST_RATES + 1]; /* c[k] is derivative k over k! */
} MoraTaylor;

static inline MoraTaylor MoraTaylorLine(int order, PetscReal value, PetscReal rate)
{
  return (MoraTaylor){order, {value, rate}};
}

/* a + factor b */
MoraTaylor MoraTaylorAdd(MoraTaylor a, PetscReal factor, MoraTaylor b);
MoraTaylor MoraTaylorMultiply(MoraTaylor a, MoraTaylor b);
MoraTaylor MoraTaylorDivide(MoraTaylor a, MoraTaylor b);

/* The Lagrange polynomials of n nodes at s, which is a line. */
void MoraTaylorLagrange(PetscInt n, const PetscReal node[], MoraTaylor s, MoraTaylor values[]);
/* As MoraSplineEvaluate, at the place x, which is measured as the knots are. */
void MoraTaylorSplines(PetscInt degree, const MoraTaylor knots[], MoraTaylor x, PetscInt derivative,
                       MoraTaylor values[]);
