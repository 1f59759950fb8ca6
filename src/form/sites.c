/* Turns the point masses of a term into terms of their own, each on its site. */
#include "form/form.h"
#include "formula/delta.h"

static PetscErrorCode FindSite(MoraForm form, const MoraMass *mass, const MoraSite **found)
{
  MoraSite *site;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < form->nterms; k++) {
    *found = form->term[k].site;
    if (*found && !memcmp((*found)->at, mass->at, sizeof(site->at)))
      PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(MoraArenaNew(&form->arena, 1, &site));
  memcpy(site->at, mass->at, sizeof(site->at));
  site->moves = MoraMassMoves(mass);
  *found      = site;
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  MoraModel       model;
  const MoraMass *mass;
} Pinning;

/* A shifted value wraps round a periodic axis, and so does the fixed place that it becomes. */
static MoraExpr Wrap(MoraModel model, int axis, MoraExpr field)
{
  const PetscReal lower = model->scope.lower[axis], length = model->scope.upper[axis] - lower;
  MoraExpr        at = field->arg[axis];

  if (!model->periodic[axis] || at->op != MORA_CONSTANT) return field;
  const PetscReal turns = floor((at->value - lower) / length);

  return MoraExprReplace(field, at, MoraConstant(at->pool, at->value - turns * length));
}

/* An integral or a value elsewhere that depends on x is needed at the site alone. */
static MoraExpr NonlocalRule(MoraWalk walk, MoraExpr e, const void *context)
{
  const Pinning *pin = context;

  if (!MoraHasField(e) || MoraIsLocalField(e)) return e;
  if (e->op != MORA_FIELD && e->op != MORA_INTEGRAL) return MoraWalkDescend(walk, e);
  for (int d = 0; d < 3; d++) {
    if (!pin->mass->at[d]) continue;
    e = MoraExprAt(e, d, pin->mass->at[d]);
    if (e->op == MORA_FIELD) e = Wrap(pin->model, d, e);
  }
  return e;
}

/* A site that moves counts while it is in the domain, so its term depends on t in any case. */
static MoraExpr WhileInside(MoraModel model, const MoraMass *mass, MoraExpr f)
{
  for (int d = 0; d < model->scope.dim; d++) {
    if (!mass->at[d] || !mass->at[d]->variables) continue;
    const PetscReal margin = model->periodic[d] ? INFINITY : 0;
    MoraExpr        lower  = MoraConstant(f->pool, model->scope.lower[d] - margin);
    MoraExpr        upper  = MoraConstant(f->pool, model->scope.upper[d] + margin);

    f = MoraMul(f, MoraMul(MoraApply(MORA_LESS_EQUAL, lower, mass->at[d], NULL),
                           MoraApply(MORA_LESS_EQUAL, mass->at[d], upper, NULL)));
  }
  return f;
}

/* The flux of a term on a side may hold a mass that crosses the side, or one that does not reach
   it. */
static PetscErrorCode AddMass(MoraForm form, const MoraSnippet *source, MoraTerm term,
                              MoraMass mass)
{
  PetscFunctionBegin;
  if (term.side != MORA_INTERIOR) {
    if (mass.at[term.side / 2]) PetscFunctionReturn(PETSC_SUCCESS);
    mass.at[term.side / 2] = MoraExprFold(MoraSidePosition(&form->model->scope, term.side));
    term.side              = MORA_INTERIOR;
  }
  term.f = WhileInside(form->model, &mass,
                       MoraExprRewrite(mass.weight, NonlocalRule, &(Pinning){form->model, &mass}));
  for (int d = 0; d < 3; d++) term.test[d] = (unsigned char)(term.test[d] + mass.test[d]);
  PetscCall(FindSite(form, &mass, &term.site));
  PetscCall(MoraFormAppendTerm(form, term, source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraFormExtractMasses(MoraForm form, const MoraSnippet *source, MoraTerm *term)
{
  MoraMasses masses = {0};

  PetscFunctionBegin;
  PetscCall(MoraMassesSplit(&form->arena, source, &term->f, &masses));
  for (PetscInt k = 0; k < masses.n; k++) PetscCall(AddMass(form, source, *term, masses.item[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
