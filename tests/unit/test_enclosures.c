/* Enclosures against the values of the formulas, and the search against features of known place. */
#include "formula/kernels.h"
#include "formula/program.h"
#include "formula/search/features.h"
#include "reading.h"

static MoraPool pool;

static int OpenPool(void **state)
{
  (void)state;
  return MoraPoolCreate(&pool);
}

static int ClosePool(void **state)
{
  (void)state;
  return MoraPoolDestroy(&pool);
}

static MoraExpr Draw(int depth)
{
  static const MoraOp binary[] = {MORA_ADD, MORA_SUB,  MORA_MUL,   MORA_DIV,   MORA_MIN,
                                  MORA_MAX, MORA_LESS, MORA_ATAN2, MORA_HYPOT, MORA_FMOD};
  const double        kind     = Uniform(0, 1);

  if (!depth)
    return kind < 0.3 ? MoraConstant(pool, Uniform(-3, 3)) : MoraVariable(pool, kind < 0.65);
  MoraExpr a = Draw(depth - 1);

  if (kind < 0.35) return MoraCall((int)Uniform(0, MORA_NUM_FUNCTIONS), a);
  if (kind < 0.45) return MoraPow(a, MoraConstant(pool, rint(Uniform(-8, 8)) / 2));
  MoraExpr b = Draw(depth - 1);

  if (kind < 0.5) return MoraIf(MoraLess(a, b), Draw(depth - 1), b);
  return MoraApply(binary[(int)Uniform(0, MORA_LENGTH(binary))], a, b, NULL);
}

/* Returns how many of the samples had a value. */
static int CheckBox(MoraEncloser encloser, MoraExpr f, const MoraInterval box[2])
{
  enum { N = 16 };
  MoraEnclosure enclosure;
  PetscReal     x[2][N], values[N];
  int           finite = 0;

  MoraEncloserSetDomain(encloser, box);
  OK(MoraEncloserRun(encloser, box, &enclosure));
  for (int i = 0; i < 2 * N; i++) x[i / N][i % N] = Uniform(box[i / N].lower, box[i / N].upper);
  OK(MoraExprEvaluate(f, N, (const PetscReal *[]){x[0], x[1], NULL, NULL}, values));
  for (int i = 0; i < N; i++) {
    if (!isfinite(values[i])) continue;
    finite++;
    if (!MoraIntervalHolds(MoraIntervalWiden(enclosure.range, 1e-9 * (1 + fabs(values[i]))),
                           values[i]))
      fail_msg("%g is not in [%g, %g]", values[i], enclosure.range.lower, enclosure.range.upper);
  }
  return finite;
}

static void test_an_enclosure_holds_every_value_of_a_random_formula(void **state)
{
  int checked = 0;

  (void)state;
  for (int trial = 0; trial < 3000; trial++) {
    MoraExpr     f = Draw(1 + trial % 3);
    MoraEncloser encloser;

    OK(MoraEncloserCreate(f, 2, (int[]){MORA_X, MORA_Y}, &encloser));
    for (int scale = 0; scale < 3; scale++) {
      const double       x = Uniform(-3, 3), y = Uniform(-3, 3), h = 4 * pow(0.1, scale);
      const MoraInterval box[] = {{x, x + h}, {y, y + h}};

      checked += CheckBox(encloser, f, box);
    }
    OK(MoraEncloserDestroy(&encloser));
  }
  assert_true(checked > 100000);
}

static MoraExpr Distance(int variable, double centre, double width)
{
  return MoraScale(1 / width, MoraSub(MoraVariable(pool, variable), MoraConstant(pool, centre)));
}

static void test_a_spot_of_any_size_is_found_with_its_widths(void **state)
{
  const MoraRegion region = {2, {MORA_X, MORA_T}, {{0, 1}, {0, 1}}};

  (void)state;
  for (int trial = 0; trial < 100; trial++) {
    const double centre[] = {Uniform(0.1, 0.9), Uniform(0.1, 0.9)},
                 width[]  = {pow(10, Uniform(-11, -3)), pow(10, Uniform(-11, -3))};
    MoraExpr a = Distance(MORA_X, centre[0], width[0]), b = Distance(MORA_T, centre[1], width[1]);
    MoraExpr square       = MoraAdd(MoraMul(a, a), MoraMul(b, b));
    MoraFeatures features = {0};

    OK(MoraFeaturesFind(&features,
                        trial % 2 ? MoraCall(MORA_EXP, MoraNeg(square))
                                  : MoraCall(MORA_SECH, MoraCall(MORA_SQRT, square)),
                        &region));
    assert_true(features.npulses > 0);
    for (int k = 0; k < 2; k++) {
      assert_true(MoraIntervalHolds(features.pulse->extent[k], centre[k]));
      assert_true(features.pulse->width[k] > width[k] / 2 &&
                  features.pulse->width[k] < 8 * width[k]);
    }
    OK(MoraFeaturesDestroy(&features));
  }
}

static void test_each_jump_is_found_between_neighbouring_numbers(void **state)
{
  const MoraRegion region   = {1, {MORA_X}, {{0.5, 1000.25}}};
  MoraFeatures     features = {0};
  double           sum      = 0;

  (void)state;
  OK(MoraFeaturesFind(&features, MoraCall(MORA_FLOOR, MoraVariable(pool, MORA_X)), &region));
  assert_int_equal(features.njumps, 1000);
  for (const MoraJump *jump = features.jump; jump < features.jump + features.njumps; jump++) {
    assert_true(jump->between.lower == nextafter(jump->between.upper, 0));
    sum += jump->between.upper;
  }
  assert_true(sum == 500500);
  OK(MoraFeaturesDestroy(&features));
}

int main(void)
{
#define TEST(name) cmocka_unit_test_setup_teardown(name, OpenPool, ClosePool)
  const struct CMUnitTest tests[] = {TEST(test_an_enclosure_holds_every_value_of_a_random_formula),
                                     TEST(test_a_spot_of_any_size_is_found_with_its_widths),
                                     TEST(test_each_jump_is_found_between_neighbouring_numbers)};

  return cmocka_run_group_tests(tests, StartQuietly, StopPetsc);
}
