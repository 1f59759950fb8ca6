/* Bad and ill-posed problems are refused with their place and cause; sound ones are not. */
#include "reading.h"

typedef struct {
  const char *text, *phrase; /* a null phrase: the problem is sound */
} Case;

/* A case's text follows "equation: ". Keys that it lacks are those of a rod with cold ends. */
static void Try(const char *text, const char *phrase)
{
  static const char *const defaults[][2] = {{"\ndomain:", " [0, 1]"},
                                            {"\nboundary:", " {all: u = 0}"},
                                            {"\ntime:", " 1"},
                                            {"\ninitial:", " sin(pi*x)"}};
  const size_t             size          = strlen(text) + 200;
  char                    *whole         = test_calloc(size, 1);

  MoraAppend(whole, size, "equation: %s", text);
  for (int k = 0; k < (strstr(text, "_t") ? 4 : 2); k++)
    if (!strstr(text, defaults[k][0]))
      MoraAppend(whole, size, "%s%s", defaults[k][0], defaults[k][1]);
  const PetscErrorCode code = Understand(whole);

  test_free(whole);
  if (!code == !!phrase) fail_msg("%.200s: %s", text, code ? MoraErrorMessage() : "accepted");
  if (!phrase) return;
  assert_refusal(code, phrase);
  assert_refusal(code, "p.yaml:");
}

#define TRY(...)                                                                                   \
  do {                                                                                             \
    const Case cases[] = {__VA_ARGS__};                                                            \
    for (PetscInt k = 0; k < MORA_LENGTH(cases); k++) Try(cases[k].text, cases[k].phrase);         \
  } while (0)
#define HEAT   "u_t = u_xx"
#define SYSTEM "\nunknowns: [u, v]\ninitial: {u: sin(pi*x), v: 0}"

static void test_a_message_shows_line_column_and_remedy(void **state)
{
  (void)state;
  Try("u_t = α*u(t-tua) + u_xx\nlet: {α: 1, tau: 1}",
      "p.yaml:1:23: unknown name 'tua'; did you mean 'tau'?\n"
      "  equation: u_t = α*u(t-tua) + u_xx\n"
      "                        ^^^");
  Try(">\n  u_t = u_xx\n    + x 2", "p.yaml:3:9: an operator is missing; for a product write x*2");
  Try(HEAT "\nlet:\n  unused: \"1 + foo\"", "p.yaml:3:16: unknown name 'foo'");
}

static void test_the_notation_of_papers_gets_its_translation(void **state)
{
  (void)state;
  TRY({"u_t + u u_x = u_xx", NULL}, {"u_t + uu_x = u_xx", NULL}, {HEAT " + u(1 - u)", NULL},
      {"∂u/∂t = u_xx", "no end time"}, {"du/dt = u_xx", "no end time"},
      {"u_t = uxx", "like u_t or u_xx"}, {"u_t = Δu", NULL}, {"u_t = ∇²u", NULL},
      {"u_t = u_{xx}", NULL}, {HEAT " + |u|", NULL}, {HEAT " + sin x", NULL},
      {HEAT " + sin^2(x)", NULL}, {HEAT " + sin²(x)", NULL}, {HEAT " + \\pi", NULL},
      {HEAT " + a(x)\nlet: {a: 2}", "a*(...)"}, {HEAT "\nlet: {f(u): u^2}", "leave out the arg"},
      {HEAT "\ndomain: [0, inf]", "infinite ranges"},
      {HEAT "\ntime: [0, 1, 2]", "start and the end"}, {HEAT "\ninitial: u = x", NULL},
      {HEAT "\nintial: x", "mean 'initial'"}, {HEAT "\nboundary: {lefft: u = 0}", "mean 'left'"});
}

static void test_the_notation_of_other_languages_gets_its_translation(void **state)
{
  (void)state;
  TRY({HEAT " + np.sin(x)", NULL}, {HEAT " + math.pi", NULL},
      {HEAT " + cp.sin(x)", "1:24: a formula has no modules; leave out 'cp.'"},
      {HEAT " + std::exp(x)", NULL}, {HEAT " + scipy.special.gammaln(x)", NULL},
      {HEAT " + x.^2", NULL}, {HEAT " + sgn(x)", "write sign(x)"}, {HEAT " + sqr(x)", "write x^2"},
      {HEAT " + sinc(x)", "write sin(x)/x"}, {HEAT " + ArcSinh(x)", "write asinh(x)"},
      {HEAT " + where(x > 0, 1, 0)", "write if("}, {HEAT " + H(x)\nlet: {h: x}", "mean 'h'"},
      {HEAT " + Sin(x)", "mean 'sin'"}, {HEAT " + PI", "mean 'pi'"},
      {HEAT " + tau", "'tau'; give it a value under 'let'"}, {HEAT " + log(x, 2)", "log(x)/log(b)"},
      {HEAT " + 2j", NULL}, {HEAT " + (x > 0 and x < 1)", "a && b"},
      {HEAT " + (1 if x > 0 else 0)", "if(condition"},
      {HEAT "\nlet: {k: data.xlsx}", "save the sheet as CSV"},
      {HEAT "\ninitial: run 1/2024.XLS:u", "save the sheet as CSV"},
      {HEAT "\nlet: {k: k.csv.gz}", "unpack it"}, {HEAT "\nlet: {k: k.mat}", "export its columns"},
      {HEAT "\nlet: {k: k.foo}", "ends in .csv"});
}

static void test_a_value_of_the_wrong_shape_is_shown_the_right_one_on_its_own_line(void **state)
{
  (void)state;
  TRY({HEAT "\ndomain: (0, 1)\nlet: {a: x}", NULL},
      {HEAT "\ndomain: 0..1\nlet: {a: x}", "p.yaml:2:1: an interval has two ends"},
      {HEAT "\ndomain: {X: 1}\nlet: {a: x}", "p.yaml:2:10: an interval has two ends"},
      {HEAT "\nInitial: [x, 1]", "p.yaml:2:1: one formula goes here"},
      {HEAT "\ndomain: {x: (0, 1)}", NULL}, {HEAT "\ndomain: [0, 1)", NULL},
      {HEAT "\ndomain: [[0, 1], [0, 1]]", "the order in y is 0"},
      {HEAT "\ndomain: [0,1]x[0,1]", "the order in y is 0"}, {HEAT "\ntime: (0, 1)", NULL},
      {HEAT "\nexact: (0, 1)", "p.yaml:2:8: round brackets make no list"},
      {HEAT "\ntime: 0:1", "'time: [1, 10]'"}, {HEAT "\ntime: 10 s", "leave out a unit"},
      {HEAT "\nunknowns: [u(x, t)]", NULL}, {HEAT "\nunknowns: u v", "[u, v]"},
      {HEAT "\ninitial: (x, 1)", "for a system {u:"}, {HEAT "\nlet: {a: [1, 2]}", "under 'sweep'"},
      {HEAT "\nboundary: [{left: u = 0}]", "'boundary: {left: u = 0,"},
      {HEAT "\nboundary: {all: neumann}", "u_n = 0"}, {"u_t == u_xx", NULL},
      {HEAT "\nmonitor: integral(u)", "{mass: integral(u)}"});
}

static void test_what_is_not_supported_is_named(void **state)
{
  (void)state;
  TRY({"u_t = u_xxxxxxx", "seventh derivative"}, {"u_ttttt = u_xx", "fifth derivative in time"},
      {HEAT " + u_xx(t - x, x)", "depends on the place"}, {HEAT " + u(t + 1)", "future time"},
      {"u_t = u_xx^3", "nonlinear in a second derivative"}, {HEAT " + u(2)", "outside the domain"},
      {"integral(u(s), s, 0, x) = x\nboundary:", "first kind"},
      {"u = 1 + integral(u(s)/sqrt(abs(s - 0.3)), s, 0, 1)\nboundary:", "here near 0.3,"});
}

static void test_the_solution_at_a_fixed_time_is_refused(void **state)
{
  (void)state;
  Try(HEAT " + mass(0)\nlet: {mass: integral(u)}", "at a fixed time");
}

static void test_what_is_ambiguous_is_named(void **state)
{
  (void)state;
  TRY({"u_t = 0,5*u_xx", "decimal comma"}, {HEAT "\nlet: {a: 0,5}", "decimal comma"},
      {HEAT "\ndomain: [0, 1,5]", "decimal comma"}, {HEAT " + max(x, 0,5)", "decimal comma"},
      {HEAT " + u(0,5)", "decimal comma"}, {HEAT " + sin(0,5)", "decimal comma"},
      {HEAT "\nlet: {\xB5: 1}", "legacy code page"}, {HEAT "\ntime: 1\nTime: 2", "given twice"},
      {HEAT "\nlet: {a: 1, a: 2}", "given twice"}, {HEAT "\nlet: {a: max(1, 2)}", NULL},
      {HEAT "\nlet: {a: max(1,\n 2)}", "in quotes"}, {HEAT "\nlet: {a: 2*b, b: a}", "cycle"},
      {HEAT "\nlet: {a: 1\n", "not valid YAML"}, {HEAT "\n---\nequation: u = 1", "one problem"},
      {HEAT "\nlet: {x: 1}", "reserved"});
}

static void test_ill_posed_problems_are_named(void **state)
{
  (void)state;
  TRY({HEAT "\nboundary: {left: u = 0}", "condition is missing"},
      {HEAT "\nboundary: {all: u = 0, left: [u = 0, u_x = 0]}", "condition is surplus"},
      {HEAT "\nboundary: {left: [u = 0, u_x = 0]}", "one on each side"},
      {"u_t + u_x = 0\nboundary: {right: u = 0}", "move it to left"},
      {"u_t + u_x = 0\nboundary:", "missing on the inflow side 'left'"},
      {"[u_t = u_xx, v_t = v_xx + u]\nboundary: [u = 0, u_x = 0]" SYSTEM, "one on v is missing"},
      {"[u_t = u_xx + v, v_t = v_xx]\nboundary: [u = 0, u = 1]" SYSTEM, "contradicts another"},
      {"[u_t = u_xx, u_t = u]" SYSTEM, "no equation holds v"},
      {"u_t + u_xx = 0", "backward diffusion"}, {"u_t = (i - 1)*u_xx", "backward diffusion"},
      {"u_t = (0.9 - t)*u_xx", "at t = 0.9999"}, {"u_t = (x - 0.01)*u_xx", "at x = 0.0001"},
      {"u_t = dx((u - 0.5)*u_x)", "backward diffusion"},
      {"u_t = laplace(u) + 3*u_xy\ndomain: {x: [0, 1], y: [0, 1]}", "backward diffusion"},
      {"[u_t = u_xx + 2*v_xx, v_t = 2*u_xx + v_xx]\nboundary: periodic" SYSTEM, "backward diff"},
      {"[u_t = v_x, v_t = -u_x]" SYSTEM, "speeds are not real"},
      {"[u_t = v_x, v_t = u_x]\nboundary: {all: u + v = 0}" SYSTEM, "on 'left' do not determine"},
      {HEAT " + u(t - tau)\nlet: {tau: -1}", "negative delay"},
      {"u'' = 1\nboundary: {all: u' = 0}", "singular"}, {"u'' = 0\nboundary: periodic", "singular"},
      {HEAT " + sqrt(0.5 - x)*u", "NaN at x = 0.9999; check the argument of sqrt"},
      {HEAT " + u(t - 1)\ninitial: log(0.5 + t)", "t = -0.9999; check the argument of log"},
      {HEAT " + 1/a\nlet: {a: 0}", "infinite"});
}

static void test_well_posed_problems_pass(void **state)
{
  static const char *const texts[] = {
      "i*u_t + u_xx + abs(u)^2*u = 0",
      "u_t = (1 + 2*i)*u_xx + u - (1 - i)*abs(u)^2*u",
      "u_t = (u^2)_xx\ninitial: max(0, 0.1 - (x - 0.5)^2)",
      "u_t = (abs(u_x)*u_x)_x",
      "u_t = x*(1 - x)*u_xx",
      "u_t = u_xx + u_x/x\nboundary: [u_x(0) = 0, u(1) = 0]",
      "u_t = u_xx + sin(x)/x + t*log(t) + if(x > 0.5, sqrt(x - 0.5), 0)",
      "u_t = u_xx + f(x, t)\nlet: {f: 0}",
      "u_t = u_xx - 2*u_xx(t - 1)",
      "u_t - u_xxt = -u_xx",
      "u_t + u_x = -u\nboundary: {left: u = integral(2*u)}",
      "u_t + u_x = 0\nboundary: {left: u(0) = u(1)}",
      "u_t + x*(1 - x)*u_x = 0\nboundary:",
      "u_t + u*u_x = 0\nboundary: {left: u = 0}",
      "u_t = u_xx + u_y\ndomain: {x: [0, 1], y: [0, 1]}\nboundary: {all: u = 0, bottom: []}",
      "[u_t = -u_xx - v_xx - u*u_x, v = u_xx]\nboundary: periodic" SYSTEM,
      "[u_t = u_xx - (u*v_x)_x, v_t = v_xx + u - v]\nboundary: [u_n = 0, v_n = 0]" SYSTEM,
      "[u_t = u_xx + u - u^3 - v, v_t = u - v]" SYSTEM,
      "[u_t = v_xx, v_t = -v]\nboundary:" SYSTEM,
      "[u_t = -v_xx, v = u_xx]\nboundary: [u = 0, u_x = 0]" SYSTEM,
      "u'' = integral(u)\nboundary: {all: u' = 0}",
      "u'' = -u\nboundary: {left: [u = 0, u' = 1]}",
      "u'' = E*gamma*e\nlet: {E: 1, e: 2, gamma: 3}"};

  (void)state;
  for (PetscInt k = 0; k < MORA_LENGTH(texts); k++) Try(texts[k], NULL);
}

/* `piece` may use its number and the one before. */
static void TryRepeated(const char *head, const char *piece, int count, const char *tail,
                        const char *phrase)
{
  const size_t size = strlen(head) + (strlen(piece) + 20) * (size_t)count + strlen(tail) + 1;
  char        *text = test_malloc(size), *end = stpcpy(text, head);

  for (int k = 1; k <= count; k++) end += sprintf(end, piece, k, k - 1, k - 1);
  stpcpy(end, tail);
  Try(text, phrase);
  test_free(text);
}

static void test_input_beyond_the_limits_is_refused(void **state)
{
  (void)state;
  TryRepeated(HEAT, "\n# a comment", 100000, "", "at most 1 MiB");
  TryRepeated(HEAT "\nlet: ", "[", 10000, "", "more than 16 deep");
  TryRepeated(HEAT "\nlet:\n a0: &a0 1", "\n a%1$d: &a%1$d [*a%2$d, *a%3$d]", 60, "", "aliases");
  TryRepeated(HEAT "\nlet:", "\n a%d: 1", 2001, "", "more than 2000 names");
  TryRepeated(HEAT "\nunknowns: [u", ", v%d", 1000, "]", "more than 1000 unknowns");
  TryRepeated(HEAT " + ", "(", 10000, "", "more than 200 deep");
  TryRepeated(HEAT, " + x", 2001, "", "more than 2000 operations");
  TryRepeated(HEAT " + a1500\nlet:\n a0: x", "\n a%d: sin(a%d + 1)", 1500, "",
              "more than 3000 deep");
  TryRepeated(HEAT " + a40\nlet:\n a0: sin(x)", "\n a%d: a%d(x/2) + a%d(x^2)", 40, "",
              "grow beyond");
  Try("u'' = integral(integral(integral(integral(s, s, 0, r), r, 0, q), q, 0, p), p, 0, x)",
      "3 in one another");
}

static void test_large_problems_within_the_limits_pass(void **state)
{
  (void)state;
  TryRepeated(HEAT, " + sin(%d*x)", 1500, "", NULL);
  TryRepeated(HEAT " + a200\nlet:\n a0: u", "\n a%d: a%d*a%d + x", 200, "", NULL);
}

static void test_the_library_gives_the_warnings_of_the_problem_as_it_is_now(void **state)
{
  MoraProblem        problem;
  const char *const *warnings;
  PetscInt           n;

  (void)state;
  OK(MoraProblemCreateFromText("p.yaml", "equation: u_t = f\ndomain: [0, 1]\nlet:\n  f: u'(t - 1)",
                               &problem));
  OK(MoraProblemGetWarnings(problem, &n, &warnings));
  assert_int_equal(n, 1);
  assert_non_null(strstr(warnings[0], "p.yaml:4:6: u'(t - 1) is read as a derivative by x"));
  OK(MoraProblemSetParameter(problem, "f", "u_x(t - 1)"));
  OK(MoraProblemGetWarnings(problem, &n, &warnings));
  assert_int_equal(n, 0);
  OK(MoraProblemDestroy(&problem));
}

int main(void)
{
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(test_a_message_shows_line_column_and_remedy),
      cmocka_unit_test(test_the_notation_of_papers_gets_its_translation),
      cmocka_unit_test(test_the_notation_of_other_languages_gets_its_translation),
      cmocka_unit_test(test_a_value_of_the_wrong_shape_is_shown_the_right_one_on_its_own_line),
      cmocka_unit_test(test_what_is_not_supported_is_named),
      cmocka_unit_test(test_the_solution_at_a_fixed_time_is_refused),
      cmocka_unit_test(test_what_is_ambiguous_is_named),
      cmocka_unit_test(test_the_library_gives_the_warnings_of_the_problem_as_it_is_now),
      cmocka_unit_test(test_ill_posed_problems_are_named),
      cmocka_unit_test(test_well_posed_problems_pass),
      cmocka_unit_test(test_input_beyond_the_limits_is_refused),
      cmocka_unit_test(test_large_problems_within_the_limits_pass)};

  return cmocka_run_group_tests(tests, StartQuietly, StopPetsc);
}
