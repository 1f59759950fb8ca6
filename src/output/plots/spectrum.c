/* The roots in the complex plane. */
#include "output/plots/spectrum.h"
#include "output/plots/gnuplot.h"

/* Real parts that differ by less than this, in the problem's rate, give the axis no scale. */
static const PetscReal LEAST_WIDTH = 1e-6;

PetscErrorCode MoraSpectrumPlot(MoraStability stability, const char *folder)
{
  MoraSpectrum    s       = stability->spectrum;
  const bool      limited = s->limit.attained && isfinite(s->limit.value);
  const MoraRoot *end     = s->roots.root + PetscMin(stability->count, s->roots.n);
  PetscReal left = fmin(0, creal(end[-1].s)), right = fmax(0, creal(s->roots.root->s)), top = 0;
  MoraPlot  plot = {0};

  PetscFunctionBegin;
  PetscCall(MoraPlotOpen(stability->comm, folder, "spectrum", 1.2, 1.2, &plot));
  MoraPlotBlock(&plot, "re im residual");
  for (const MoraRoot *root = s->roots.root; root < end; root++) {
    MoraPlotRow(&plot, 3, (PetscReal[]){creal(root->s), cimag(root->s), root->residual});
    top = fmax(top, cimag(root->s));
  }
  if (limited) right = fmax(right, s->limit.value);
  const PetscReal margin =
      right - left > LEAST_WIDTH * s->symbol->rate ? 0.1 * (right - left) : s->symbol->rate;

  MoraPlotCommand(&plot, "top = %s; limit = %s",
                  MoraWriteNumber(top > 0 ? 1.15 * top : 5 * margin).text,
                  MoraWriteNumber(limited ? s->limit.value : 0).text);
  MoraPlotCommand(&plot, "set xrange [%s:%s]; set yrange [-top:top]",
                  MoraWriteNumber(left - margin).text, MoraWriteNumber(right + margin).text);
  MoraPlotCommand(&plot, "set title 'Rightmost roots; verdict: %s'",
                  MoraVerdicts[stability->judgement.verdict]);
  MoraPlotCommand(&plot,
                  "set xlabel 'Re s'; set ylabel 'Im s'; set key below; set yzeroaxis lt 7 lw 0.7");
  MoraPlotCommand(&plot, "set object rectangle from first 0, graph 0 to graph 1, graph 1 behind "
                         "fillcolor rgb '#fbeee5' fillstyle solid noborder");
  MoraPlotCommand(&plot,
                  "plot data using 1:2 with points lt 1 ps 0.8 title 'roots on this mesh', data "
                  "using 1:(-$2) with points lt 1 ps 0.8 notitle%s",
                  limited ? ", [y = -top:top] '+' using (limit):(y) with lines lt 2 dt 2 title "
                            "'limit of the high modes'"
                          : "");
  PetscCall(MoraPlotDraw(&plot));
  PetscFunctionReturn(PETSC_SUCCESS);
}
