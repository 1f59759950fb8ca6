/* The roots in the complex plane. */
#include "output/plots/spectrum.h"
#include "output/plots/page.h"

/* Real parts that differ by less than this, in the problem's rate, give the axis no scale. */
static const PetscReal LEAST_WIDTH = 1e-6, MARGIN = 0.08;

static bool HasLimit(MoraSpectrum s)
{
  return s->limit.attained && isfinite(s->limit.value);
}

static void Head(const MoraAnalysis *a, json_t *let, MoraPage *page)
{
  MoraLabel verdict = MoraLabelOfWords(MoraVerdicts[a->stability->judgement.verdict]);

  MoraPageParameters(page, let);
  if (a->name && isfinite(a->critical.value)) {
    MoraLabelWords(&verdict, "; critical value ");
    MoraLabelValue(&verdict, a->name, a->critical.value);
  } else if (a->name && a->critical.loss != MORA_LOSS_UNDECIDED) {
    MoraLabelWords(&verdict, "; no critical ");
    MoraLabelSymbol(&verdict, a->name);
    MoraLabelWords(&verdict, " from ");
    MoraLabelNumber(&verdict, a->from, MORA_LABEL_DIGITS);
    MoraLabelWords(&verdict, " to ");
    MoraLabelNumber(&verdict, a->to, MORA_LABEL_DIGITS);
  }
  MoraPageHeading(page, verdict);
}

/* The ranges hold the origin, and are symmetric about the real axis. */
static void WriteRoots(MoraStability stability, MoraPlot *plot, MoraLimits range[2])
{
  const MoraRoots *roots = &stability->spectrum->roots;

  (void)MoraPlotBlock(plot, "re im residual");
  for (PetscInt k = 0; k < PetscMin(stability->count, roots->n); k++) {
    const MoraRoot *root = &roots->root[k];

    MoraPlotRow(plot, 3, (PetscReal[]){creal(root->s), cimag(root->s), root->residual});
    MoraLimitsInclude(&range[0], creal(root->s));
    MoraLimitsInclude(&range[1], fabs(cimag(root->s)));
  }
}

static void SetAxes(MoraSpectrum s, MoraLimits range[2], MoraPage *page)
{
  if (range[0].to - range[0].from <= LEAST_WIDTH * s->symbol->rate)
    range[0] = (MoraLimits){-s->symbol->rate, s->symbol->rate};
  if (range[1].to == 0) range[1].to = (range[0].to - range[0].from) / 2;
  range[1].from = -range[1].to;
  for (int d = 0; d < 2; d++) {
    MoraLabel label = MoraLabelOfWords(d ? "Im " : "Re ");

    MoraLabelSymbol(&label, "s");
    MoraPageAxis(page, d, range[d], MARGIN, label);
  }
  MoraPlotCommand(&page->plot, "set object rectangle from first 0, graph 0 to graph 1, graph 1 "
                               "behind fillcolor rgb '#fbeee5' fillstyle solid noborder");
  MoraPlotCommand(&page->plot, "set yzeroaxis linetype 7 linewidth 1");
}

PetscErrorCode MoraSpectrumPlot(const MoraAnalysis *a, json_t *let, const char *folder)
{
  MoraSpectrum s        = a->stability->spectrum;
  MoraPage     page     = {.groups = 1, .panels = 1, .shape = 0.85};
  MoraPlot    *plot     = &page.plot;
  MoraLimits   range[2] = {{0}}, *re = &range[0], *im = &range[1];
  int          limit = 0, crossing = 0;

  PetscFunctionBegin;
  PetscCall(MoraPlotOpen(a->stability->comm, folder, "spectrum", plot));
  Head(a, let, &page);
  WriteRoots(a->stability, plot, range);
  (void)MoraPageLegend(&page, MORA_POINTS, "linetype 1", MoraLabelOfWords("roots on this mesh"));
  if (a->name && a->critical.loss == MORA_LOSS_ROOT && isfinite(a->critical.frequency)) {
    crossing = MoraPageLegend(&page, MORA_POINTS, "linetype 2 pointtype 6 pointsize 0.9",
                              MoraLabelOfWords("crossing point"));
    (void)MoraPlotBlock(plot, "re im, of the root at the critical value");
    MoraPlotRow(plot, 2, (PetscReal[]){0, a->critical.frequency});
    MoraLimitsInclude(im, fabs(a->critical.frequency));
  }
  if (HasLimit(s)) {
    limit = MoraPageLegend(&page, MORA_LINE, "linetype 2 dashtype 2",
                           MoraLabelOfWords("limit of the high modes"));
    MoraLimitsInclude(re, s->limit.value);
  }
  MoraPageBegin(&page);
  MoraPagePanel(&page, 0, 0, 0);
  SetAxes(s, range, &page);
  if (limit)
    MoraPlotCommand(plot, "set arrow from first %s, graph 0 rto graph 0, 1 nohead linestyle %d",
                    MoraWriteNumber(s->limit.value).text, limit);
  MoraPlotCommand(plot,
                  "plot for [k = 1:%d] for [sign = -1:1:2] data index k - 1 using 1:(sign*$2) "
                  "with points linestyle k",
                  crossing ? crossing : 1);
  PetscCall(MoraPlotDraw(plot));
  PetscFunctionReturn(PETSC_SUCCESS);
}
