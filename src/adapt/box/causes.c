/* Error control in a box: names what no further attempt can mend, and remedies that work. */
#include "adapt/control.h"

/* A tolerance is offered that is at least so many times the error that was reached, but none above
   the second number. */
static const PetscReal OFFER_MARGIN = 3, LOOSEST_OFFER = 0.011;
static const PetscReal PLACE_SHARE = 1e-5; /* of the axis, to which a singularity is placed */

static PetscReal NextPowerOfTen(PetscReal x)
{
  return pow(10, ceil(log10(x)));
}

void MoraControlExplainBox(MoraControl c, char text[MORA_MESSAGE_SIZE])
{
  const MoraControlState *state = &c->state;
  const PetscReal         offer =
      NextPowerOfTen(OFFER_MARGIN * MoraToleranceExcess(&c->unknowns, NULL) * c->tolerance);

  if (state->singular > 0) {
    MoraAppend(text, MORA_MESSAGE_SIZE, "it is largest at");
    for (int d = 0; d < c->model->scope.dim; d++) {
      const MoraInterval whole = c->survey.along[d].whole;
      const PetscReal    unit  = NextPowerOfTen(PLACE_SHARE * MoraIntervalWidth(whole));

      MoraAppend(text, MORA_MESSAGE_SIZE, "%s %s = %.10g", d ? "," : "",
                 c->model->scope.coordinates.name[d],
                 unit * rint(state->place[d] / unit) + 0); /* the sum has no -0 */
    }
    MoraAppend(
        text, MORA_MESSAGE_SIZE,
        ", where the solution is singular, as when the conditions of two sides disagree. "
        "Beyond %g of the sides' lengths from such places, it is %.2g. Smooth the data there; "
        "or give -elements, without -tol",
        MORA_SINGULAR_REACH, state->elsewhere);
  } else if (MoraControlAdaptsBox(c) && state->cramped && !c->model->steady)
    MoraAppend(text, MORA_MESSAGE_SIZE,
               "the jump in 'initial' is too curved or intricate for a mesh of a reasonable size. "
               "Smooth it, as tanh does; or give -elements, without -tol");
  if (text[0] && offer <= LOOSEST_OFFER && !c->given->absolute)
    MoraAppend(text, MORA_MESSAGE_SIZE, "; or use -tol %g", offer);
}
