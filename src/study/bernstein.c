/* The largest modulus of a polynomial on a box. */
#include "study/bernstein.h"

/* The relative gap between the bounds that ends the search starts at FINEST. A maximum that is held
   along a whole curve takes ever more cuts, so after each CUTS_PER_DIGIT the gap grows tenfold. */
enum { CUTS_PER_DIGIT = 400 };
static const PetscReal FINEST = 1e-9, ROUGHEST = 1e-4;

/* The axes along which there is more than one coefficient. */
typedef struct {
  int      parts, naxes, ncorners;
  PetscInt count[MORA_PATCH_AXES], stride[MORA_PATCH_AXES], size;
  PetscInt corner[1 << MORA_PATCH_AXES];
} Layout;

static Layout LayOut(const MoraPatch *patch)
{
  Layout l = {.parts = patch->parts, .ncorners = 1, .size = patch->parts};

  for (int d = 0; d < MORA_PATCH_AXES; d++) {
    if (patch->count[d] == 1) continue;
    for (int k = 0; k < l.ncorners; k++)
      l.corner[l.ncorners + k] = l.corner[k] + (patch->count[d] - 1) * l.size;
    l.ncorners *= 2;
    l.count[l.naxes]    = patch->count[d];
    l.stride[l.naxes++] = l.size;
    l.size *= patch->count[d];
  }
  return l;
}

static PetscReal Bound(const Layout *l, const PetscReal c[])
{
  PetscReal bound = 0;

  for (PetscInt i = 0; i < l->size; i += l->parts)
    bound = PetscMax(bound, MoraModulus(l->parts, c + i));
  return bound;
}

/* The axis with the largest second differences, which measure the gap. */
static int MostCurved(const Layout *l, const PetscReal c[])
{
  PetscReal most = 0;
  int       axis = 0;

  for (int d = 0; d < l->naxes; d++) {
    const PetscInt s = l->stride[d], span = s * l->count[d];

    for (const PetscReal *line = c; line < c + l->size; line += span)
      for (PetscInt i = 0; i < span - 2 * s; i++) {
        const PetscReal bend = fabs(line[i] - 2 * line[i + s] + line[i + 2 * s]);

        if (bend > most) most = bend, axis = d;
      }
  }
  return axis;
}

/* De Casteljau's rule leaves the upper half in place. */
static void Halve(const Layout *l, int axis, PetscReal upper[], PetscReal lower[])
{
  const PetscInt s = l->stride[axis], span = s * l->count[axis];

  for (PetscInt line = 0; line < l->size; line += span)
    for (PetscInt done = 0; done < span; done += s) {
      for (PetscInt i = line; i < line + s; i++) lower[i + done] = upper[i];
      for (PetscInt i = line; i < line + span - done - s; i++)
        upper[i] = (upper[i] + upper[i + s]) / 2;
    }
}

static void Exchange(PetscInt n, PetscReal a[], PetscReal b[])
{
  for (PetscInt i = 0; i < n; i++) {
    const PetscReal kept = a[i];

    a[i] = b[i];
    b[i] = kept;
  }
}

/* The patches form a stack, with the more promising half on top. */
PetscReal MoraPatchSupremum(const MoraPatch *patch, PetscReal known)
{
  const Layout l = LayOut(patch);
  PetscReal    bound[MORA_PATCH_DEPTH], slack = FINEST;

  bound[0] = Bound(&l, patch->coefficients);
  for (int top = 0, cuts = 0; top >= 0;) {
    PetscReal *c = patch->coefficients + (size_t)top * l.size;

    for (int k = 0; k < l.ncorners && bound[top] > known; k++)
      known = PetscMax(known, MoraModulus(l.parts, c + l.corner[k]));
    if (!(bound[top] > known * (1 + slack)) || top + 1 == MORA_PATCH_DEPTH) {
      top--;
      continue;
    }
    Halve(&l, MostCurved(&l, c), c, c + l.size);
    bound[top]     = Bound(&l, c);
    bound[top + 1] = Bound(&l, c + l.size);
    if (bound[top] > bound[top + 1]) {
      Exchange(l.size, c, c + l.size);
      Exchange(1, &bound[top], &bound[top + 1]);
    }
    top++;
    if (++cuts % CUTS_PER_DIGIT == 0) slack = fmin(10 * slack, ROUGHEST);
  }
  return known;
}

/* A Lagrange polynomial is a product of linear factors; factors of 1 raise its degree. */
void MoraBernsteinOfLagrange(PetscInt n, const PetscReal nodes[], PetscReal from, PetscReal to,
                             PetscInt count, PetscInt index, PetscReal weights[])
{
  for (PetscInt k = 0; k < n; k++) {
    PetscReal c[count];
    PetscInt  degree = 0;

    c[0] = 1;
    for (PetscInt j = 0; j < count; j++) {
      if (j == k) continue;
      const PetscReal first = j < n ? (from - nodes[j]) / (nodes[k] - nodes[j]) : 1;
      const PetscReal last  = j < n ? (to - nodes[j]) / (nodes[k] - nodes[j]) : 1;

      c[++degree] = 0;
      for (PetscInt i = degree; i > 0; i--)
        c[i] = ((degree - i) * first * c[i] + i * last * c[i - 1]) / degree;
      c[0] *= first;
    }
    weights[k] = c[index];
  }
}
