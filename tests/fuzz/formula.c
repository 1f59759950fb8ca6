/* The input is a formula, which its first byte puts into one of several sound problems. Random text
   seldom parses, so in half of the inputs the bytes choose rules of a grammar instead. */
#include "harness.h"

static const char *const frames[] = {
    "domain: [0, 1]\nboundary: {all: u = 0}\ninitial: x\ntime: 1\nequation: u_t = u_xx + f",
    "domain: [0, 1]\nboundary: {left: u = 0, right: u_x = f}\nequation: u_xx = 1",
    "domain: {x: [0, 1], y: [0, 2]}\nboundary: {all: u_n = u}\nequation: laplace(u) = f",
    "domain: [0, 1]\nboundary: {all: u = 0}\nexact: f\nmanufacture: true\ntime: 1\n"
    "equation: u_t = dx(u^2*u_x) + u(t - 1)",
    "domain: [0, 1]\nboundary: {all: u = f}\nunknowns: [u, v]\ninitial: {u: x, v: 0}\ntime: 1\n"
    "equation: [u_t = v, v_t = u_xx + f]",
    "domain: [0, 1]\nboundary: {all: u = f}\nunknowns: [u, v]\ninitial: {u: x, v: 0}\ntime: 1\n"
    "equation: [u_t = v_x, v_t = u_x + f]",
    "domain: {r: [0, 1], θ: [0, 2]}\nboundary: {all: u = 0}\ninitial: r\ntime: 1\nequation: u_t = "
    "u_rr + u_r/r + u_θθ + f",
    "domain: [0, 1]\nboundary: u(0) = u(1) = u'(0) = u'(1) = 0\noutside: x\nequation: u_xxxx = f",
    "domain: [0, v]\nscalars: [v]\nboundary: {all: u = 0}\ninitial: {u: x, v: 1}\ntime: "
    "1\nequation: [u_t = u_xx + f, v_t = -u_x(v)]",
    "initial: {u: 1, v: 0}\ntime: 1\nequation: [u' = v, v' = f]"};

/* Each @ is a formula. */
static const char *const rules[] = {"x",
                                    "u",
                                    "t",
                                    "u_x",
                                    "2",
                                    "0",
                                    "y",
                                    "v",
                                    "s",
                                    "i",
                                    "1e308",
                                    "u_t",
                                    "u_xx",
                                    "u(s)",
                                    "u(0.5)",
                                    "u(t-1)",
                                    "(@+@)",
                                    "(@-@)",
                                    "@*@",
                                    "@/@",
                                    "-@",
                                    "(@)^2",
                                    "(@)^(@)",
                                    "(@<@)",
                                    "if(@,@,@)",
                                    "u(@)",
                                    "u_x(@,t-@)",
                                    "dx(@)",
                                    "dt(@)",
                                    "dn(@)",
                                    "laplace(@)",
                                    "integral(@)",
                                    "integral(@,s,@,@)",
                                    "integral(@*u(s),s,0,x)",
                                    "integral(@,x,0,@)",
                                    "sin(@)",
                                    "exp(@)",
                                    "log(@)",
                                    "sqrt(@)",
                                    "abs(@)",
                                    "floor(@)",
                                    "gamma(@)",
                                    "acos(@)",
                                    "max(@,@)",
                                    "atan2(@,@)",
                                    "conj(@)",
                                    "θ",
                                    "u_xxx",
                                    "delta(@)",
                                    "random(@)",
                                    "caputo(@,0.5)",
                                    "u(x-@)",
                                    "integral(@*u(x+s),s,-@,@)",
                                    "@ @",
                                    "2@",
                                    "|@|",
                                    "[@]_x",
                                    "u(1-@)",
                                    "u^(4)",
                                    "u^{(3)}(@)",
                                    "sin @",
                                    "sin^2(@)",
                                    "√@",
                                    "\\frac{@}{@}",
                                    "∂(@)/∂x",
                                    "\\frac{d^2 @}{dt^2}",
                                    "d/dx @",
                                    "∂_t @",
                                    "Δ@",
                                    "∇@",
                                    "∇·(@)",
                                    "D[@,{x,2}]",
                                    "∫_0^{@} @ ds",
                                    "u|_{x=@}",
                                    "εuu_x",
                                    "np.sin(@)"};

static void Derive(const uint8_t **next, const uint8_t *end, char text[], size_t size)
{
  const char *rule = rules[*next < end ? *(*next)++ % MORA_LENGTH(rules) : 0];

  for (; *rule; rule++)
    if (*rule == '@') Derive(next, end, text, size);
    else MoraAppend(text, size, "%c", *rule);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
  char text[8192] = "";

  if (!size) return 0;
  MoraAppend(text, sizeof(text), "%s\nlet:\n  f: >\n   ", frames[*data % MORA_LENGTH(frames)]);
  if (*data < 128)
    Derive(&(const uint8_t *){data + 1}, data + PetscMin(size, 60), text, sizeof(text));
  else MoraAppend(text, sizeof(text), "%.*s", (int)size - 1, (const char *)data + 1);
  Expect(ReadProblem(text));
  return 0;
}
