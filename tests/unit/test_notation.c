/* What people type from habit has the value of its plain spelling, or is told that spelling. */
#include "formula/program.h"
#include "reading.h"

#define NAMES                                                                                      \
  "unknowns: [u, v]\nequation: [u_t = u, v_t = v]\ntime: 9\n"                                      \
  "let: {a: 2, D: 3, eps: 0.7, θ: 0.3, k: 1 + x^2, c_1: 5, f: u^2 + u, L: 2, b: 2*a}\n"
static const char ROD[] = NAMES "domain: [0, 2]\nexact: {u: exp(0.7*x + t^2/3), v: sin(x + 2*t)}";
static const char BOX[] = NAMES "domain: {x: [0, 2], y: [0, 1]}\n"
                                "exact: {u: exp(0.7*x + t*y^2), v: sin(x + 3*y + 2*t)}";

typedef struct {
  const char *habit, *plain;
  const char *says; /* the warning or the refusal; null if there is neither */
} Case;

static double Value(MoraModel model, MoraValue value)
{
  const PetscReal x = 0.6, y = 0.4, t = 1.3;
  PetscReal       number;
  MoraExpr        mixed = MoraAdd(value.re, MoraScale(M_PI, value.im));

  OK(MoraExprEvaluate(MoraExprInsert(mixed, model->exact), 1,
                      (const PetscReal *[]){&x, &y, NULL, &t}, &number));
  return number;
}

/* A text that is `refused` must be told its plain spelling, and that must be read. */
static bool Holds(MoraModel model, Case c, bool refused)
{
  MoraScope        *scope = &model->scope;
  const MoraSnippet habit = MoraSnippetOf("habit", c.habit),
                    plain = MoraSnippetOf("plain", c.plain);
  MoraValue value, expected;

  scope->ambiguous.n = 0;
  if (MoraScopeFormula(scope, &plain, &expected) || scope->ambiguous.n) return false;
  if (MoraScopeFormula(scope, &habit, &value))
    return refused && strstr(MoraErrorMessage(), "habit:1:") &&
           strstr(MoraErrorMessage(), c.says ? c.says : c.plain);
  if (refused || scope->ambiguous.n != (c.says != NULL)) return false;
  if (c.says && !strstr(scope->ambiguous.item->warning, c.says)) return false;
  return fabs(Value(model, value) / Value(model, expected) - 1) < 1e-12;
}

static void Try(const char *text, bool refused, PetscInt n, const Case cases[])
{
  MoraProblem problem;
  MoraModel   model;
  int         failures = 0;

  OK(MoraProblemCreateFromText("p.yaml", text, &problem));
  OK(MoraModelCreate(problem, &model));
  for (const Case *c = cases; c < cases + n; c++) {
    if (Holds(model, *c, refused)) continue;
    print_error("%s  is not  %s\n  last warning: %s\n  last refusal: %s\n", c->habit, c->plain,
                model->scope.ambiguous.n ? model->scope.ambiguous.item->warning : "",
                MoraErrorMessage());
    failures++;
  }
  OK(MoraModelDestroy(&model));
  OK(MoraProblemDestroy(&problem));
  assert_int_equal(failures, 0);
}

#define TRY(text, refused, ...)                                                                    \
  do {                                                                                             \
    const Case cases[] = {__VA_ARGS__};                                                            \
    Try(text, refused, MORA_LENGTH(cases), cases);                                                 \
  } while (0)
#define READ(...)   TRY(ROD, false, __VA_ARGS__)
#define REFUSE(...) TRY(ROD, true, __VA_ARGS__)
#pragma GCC diagnostic ignored "-Wmissing-field-initializers"

static void test_latex_is_read(void **state)
{
  (void)state;
  READ({"$u_{xx}$", "u_xx"}, {"u_{x t} + c_{1} + c1 + c₁", "u_xt + 15"},
       {"\\epsilon u + \\varepsilon + ε + \\theta + theta", "eps*u + 2*eps + 2*θ"},
       {"\\frac{a}{b + x}u", "a/(b + x)*u"}, {"\\frac12 u + \\dfrac\\pi2", "u/2 + pi/2"},
       {"\\sin\\left(\\pi x\\right) \\cdot e^{-x}", "sin(pi*x)*exp(-x)"},
       {"\\mathrm{e}^{-2t}\\,\\operatorname{sech}^2(x)", "exp(-2*t)*sech(x)^2"},
       {"\\sin^{2}{\\left(x \\right)}", "sin(x)^2"},
       {"\\sqrt{x + 1}u + \\sqrt[3]{x} + \\sqrt[4]{x}", "sqrt(x + 1)*u + cbrt(x) + x^0.25"},
       {"\\left|v - 2\\right|^2 \\lvert x \\rvert", "(v - 2)^2*x"},
       {"\\big[k u_x\\big]_{x}", "(k*u_x)_x"}, {"\\dot{u} + \\ddot v", "u_t + v_tt"},
       {"u^{\\prime\\prime} + v^\\prime", "u_xx + v_x"},
       {"\\max\\{x, 1\\} + \\Gamma(x) + \\log_{10} x", "1 + gamma(x) + log10(x)"},
       {"(0 \\le x \\leq 1)", "1"},
       {"\\int_0^1 s\\, u(s)\\,\\mathrm{d}s + 1", "integral(s*u(s), s, 0, 1) + 1"},
       {"\\int_{0}^{x} (x - \\xi) v(\\xi, t) d\\xi", "integral((x - s)*v(s), s, 0, x)"},
       {"\\int_\\Omega u^2 dx + \\int v\\,dx", "integral(u^2) + integral(v)"},
       {"∫₀¹ ∫_0^x s q dq ds", "x^2/4"},
       {"\\left.\\frac{\\partial u}{\\partial x}\\right|_{x=0}", "u_x(0)"});
}

static void test_derivatives_are_read_in_every_notation(void **state)
{
  (void)state;
  READ({"∂u/∂t", "u_t"}, {"∂²u/∂x²", "u_xx"}, {"∂2u/∂x2", "u_xx"}, {"∂^3u/(∂x^2∂t)", "u_xxt"},
       {"du/dt", "u_t"}, {"d^2u/dx^2", "u_xx"}, {"d2u/dxdt", "u_xt"}, {"d u / d x", "u_x"},
       {"d/dx(k*du/dx)", "(k*u_x)_x"}, {"d^2/dx^2 (u^2)", "(u^2)_xx"}, {"d(u*v)/dt", "(u*v)_t"},
       {"∂u^2/∂x", "2*u*u_x"}, {"(du/dx)^2", "u_x^2"}, {"a ∂u/∂x v", "a*u_x*v"},
       {"u∂u/∂x", "u*u_x"}, {"\\frac{\\partial^2 u}{\\partial x^2}", "u_xx"},
       {"\\frac{\\partial (uv_x)}{\\partial t}", "(u*v_x)_t"},
       {"\\frac{\\mathrm{d}}{\\mathrm{d}x}\\left(k\\frac{du}{dx}\\right)", "(k*u_x)_x"},
       {"\\partial_t u", "u_t"},
       {"\\partial_{xx}u + \\partial_x^2 v + ∂^2_t u", "u_xx + v_xx + u_tt"},
       {"∂_tu + ∂ₓv + ∂x u + uₓₓ", "u_t + v_x + u_x + u_xx"}, {"∂_x∂_t u v", "u_xt*v"},
       {"∂u(0, t)/∂x", "u_x(0)"}, {"du/dx(0) + ∂u/∂x(1, t - 1)", "u_x(0) + u_x(1, t - 1)"},
       {"du(t/2)/dt", "u_t(t/2)/2"}, {"∂u_x/∂t", "u_xt"}, {"u|_{x = 1} + u(x=0)", "u(1) + u(0)"},
       {"diff(u, x, 2) + diff(u(x, t), t) + diff(v)", "u_xx + u_t + v_x"},
       {"diff(u^2, x, t)", "(u^2)_xt"}, {"D[u, x] + D[u[x, t], {x, 2}, t]", "u_x + u_xxt"},
       {"u^{(4)} + v^(iv) + u⁽⁴⁾", "2*u_xxxx + v_xxxx"}, {"u^(3)(0)", "u_xxx(0)"},
       {"Δu + ∆v + \\Delta u + ∇²v + \\nabla^2 u", "3*u_xx + 2*v_xx"},
       {"εΔu + Δ(u^3 - u)", "eps*u_xx + (u^3 - u)_xx"}, {"∇·(D∇u) + a ∇u", "D*u_xx + a*u_x"});
}

static void test_vectors_are_written_out_in_a_box(void **state)
{
  (void)state;
  TRY(BOX, false, {"∇·(k∇u)", "(k*u_x)_x + k*u_yy"}, {"div(k*grad(u))", "(k*u_x)_x + k*u_yy"},
      {"\\nabla\\cdot(\\nabla u - a u\\nabla v)", "laplace(u) - a*(u*v_x)_x - a*(u*v_y)_y"},
      {"∇(k∇u)", "(k*u_x)_x + k*u_yy"}, {"∇u·∇v + dot(grad(u), grad(v))", "2*u_x*v_x + 2*u_y*v_y"},
      {"|∇u|^2 + (∇u)²", "2*u_x^2 + 2*u_y^2"}, {"|∇u|", "hypot(u_x, u_y)"},
      {"∇·(∇u/√(1 + |∇u|²))", "dx(u_x/hypot(1, u_x, u_y)) + dy(u_y/hypot(1, u_x, u_y))"},
      {"Δ²u + ∇⁴u", "2*laplace(laplace(u))"}, {"∂²u/∂x∂y", "u_xy"}, {"u|_{y=1}", "u(x, 1)"});
  TRY(BOX, true, {"a·∇u", "a*u_x + b*u_y"}, {"∇u×∇v", "u_x*v_y - u_y*v_x"},
      {"div(u)", "div(k*grad(u))"}, {"∇×u", "v_x - u_y"}, {"1 + ∇u", "a*u_x + b*u_y"});
}

static void test_products_need_no_sign(void **state)
{
  (void)state;
  READ({"2u", "2*u"}, {"u u_x", "u*u_x"}, {"6uu_x + εu_xx + 2πx", "6*u*u_x + eps*u_xx + 2*pi*x"},
       {"iu_t + 2i + 3j", "i*(u_t + 5)"}, {"-2u^2v", "-2*u^2*v"},
       {"2(x + 1)(x - 3)", "2*(x + 1)*(x - 3)"}, {"x(1 - x)^2", "x*(1 - x)^2"},
       {"a u(1 - u)(u - b)", "a*u*(1 - u)*(u - b)"}, {"b(1 - u^2)u'", "b*(1 - u^2)*u_x"},
       {"D(u_x)^2 + a(b + 1)", "D*u_x^2 + a*(b + 1)"}, {"u(t)[1 - u(t - 1)]", "u*(1 - u(t - 1))"},
       {"u[1 - u(t - 1)]", "u*(1 - u(t - 1))"},
       {"u^2(1 - u) + u^2(x, t - 1) + v²(t)", "u^2*(1 - u) + u(t - 1)^2 + v^2"},
       {"|v - 2|^2u + a|u||x - 1|", "(v - 2)^2*u + a*u*0.4"}, {"||x - 1| - 1|", "0.6"},
       {"sin x + sin 2πx cos t", "sin(x) + sin(2*pi*x)*cos(t)"},
       {"\\sin \\pi x + sinπx", "2*sin(pi*x)"}, {"sin^2(x) + cos²x + ln x^2", "1 + 2*log(x)"},
       {"e^x sin(x)", "exp(x)*sin(x)"}, {"½u + √x + √2 u", "u/2 + sqrt(x) + sqrt(2)*u"},
       {"f(u)_x", "f_x"});
}

static void test_other_languages_are_read(void **state)
{
  (void)state;
  READ({"np.sin(x) + math.pi + std::exp(x)", "sin(x) + pi + exp(x)"},
       {"np.where(x > 1, 0, np.power(x, 2)) + scipy.special.gammaln(x)", "x^2 + lgamma(x)"},
       {"np.remainder(-x, 2) + np.round(2.5)", "4 - x"}, {"u.^2.*x./2 + (x ~= 1);", "u^2*x/2 + 1"},
       {"Sin[Pi x] Exp[-t] + ArcTan[x]", "sin(pi*x)*exp(-t) + atan(x)"},
       {"Integrate[u[s], {s, 0, 1}] + integrate(s, (s, 0, x)) + int(s, s, 0, x)",
        "integral(u(s), s, 0, 1) + x^2"},
       {"u**2,", "u^2"}, {"u + v.", "u + v"});
}

static void test_text_with_two_readings_says_which_it_has(void **state)
{
  (void)state;
  READ({"u^(4)", "u^4", "u^(4) is read as a power; write u^4 for a power, or u'''' for a deriv"},
       {"1/2 u", "u/2", "write 1/2*u for that, or 1/(2*u)"}, {"Δu^2", "(u^2)_xx", "of the power"},
       {"∂_x k u", "k_x*u", "of that factor alone"}, {"u^2(t - 1)", "u(t - 1)^2", "a * before"},
       {"u(1 - u/k)", "u*(1 - u/k)", "is read as a product"},
       {"k(1 - u)", "1 + (1 - u)^2", "write k*(...) for a product"},
       {"du/dx(1 - x)", "u_x(1 - x)", "the derivative at a place"});
  TRY("equation: u_t = u\ndomain: {r: [0, 1]}\nexact: r^3\nlet: {d: 2, du: 3, dt: 4}", false,
      {"Δu", "u_rr", "as in Cartesian coordinates"}, {"d/dr(u)", "2/u_r", "∂/∂r for a derivative"},
      {"du/dt", "0.75"}, {"du/dr + ∂/∂r(u)", "2*u_r"}, {"dr(u)/dt", "u_r/4"});
}

static void test_unclear_text_is_told_a_spelling_that_is_read(void **state)
{
  (void)state;
  REFUSE({"1/2u", "1/(2*u)"}, {"x^2/4t", "x^2/4*t"}, {"1/x(1 - x)", "1/(x*(1 - x))"},
         {"e^-2t", "e^(-2*t)"}, {"e^2 x", "e^2*x"}, {"2^x(1 + x)", "2^x*(1 + x)"},
         {"2e-x", "2*exp(-x)", "2*exp(...)"}, {"sin x/2", "sin(x)/2", "sin(x)/... or sin(x/...)"},
         {"sin x u", "sin(x)*u", "sin(x)*..."}, {"sin^-1(x)", "asin(x)"},
         {"√2x", "sqrt(2)*x", "sqrt(...)"}, {"uxx", "u_xx"}, {"uux", "u*u_x"}, {"ax", "a*x"},
         {"sinx", "sin(x)"}, {"(u_x)2", "(u_x)*2"}, {"a(x)", "a*(x)", "a*(...)"}, {"2 L", "2*L"},
         {"u^{2}_x", "(u^2)_t"}, {"\\bar{u}", "conj(u)"}, {"||u||", "sqrt(integral(u^2))"},
         {"(x < 0) | (x > 1)", "a || b"}, {"u.diff(x)", "diff(u, x)", "diff(u, ...)"},
         {"∂²u/∂x", "∂²u/∂t²"}, {"∂f/∂u", "∂u/∂t"}, {"(∂_t + ∂_x)u", "u_t + a*u_x"},
         {"∂_x D u_x", "∂_x(D*u)"}, {"∂_t^a u", "caputo(u, 0.5)", "caputo(u, alpha)"},
         {"u_{n+1}", "c_{1}"}, {"u^{(a)}", "u^a", "without round brackets"},
         {"E^x", "e^x", "write e for"}, {"e⁻ˣ", "e^(-x)"}, {"∫ u dt", "integral(u)", "integral(f)"},
         {"sin(x) (1.1)", "sin(x)*(1.1)"}, {"u for x > 0", "u", "a range under 'domain'"},
         {"u, 0 < x < 1", "u", "go under 'domain'"}, {"gamma u", "gamma(u)", "gamma(...)"},
         {"f'(u)", "2*u + 1", "write it out"});
}

int main(void)
{
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(test_latex_is_read),
      cmocka_unit_test(test_derivatives_are_read_in_every_notation),
      cmocka_unit_test(test_vectors_are_written_out_in_a_box),
      cmocka_unit_test(test_products_need_no_sign),
      cmocka_unit_test(test_other_languages_are_read),
      cmocka_unit_test(test_text_with_two_readings_says_which_it_has),
      cmocka_unit_test(test_unclear_text_is_told_a_spelling_that_is_read)};

  return cmocka_run_group_tests(tests, StartQuietly, StopPetsc);
}
