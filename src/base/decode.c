/* Turns text as editors, word processors and spreadsheets save it into plain UTF-8. */
#include "base/text.h"

enum { BYTE_ORDER_MARK = 0xFEFF, INVALID = 0xFFFD, LAST_CHARACTER = 0x10FFFF, DROPPED };
/* UTF-16 writes a character beyond 0xFFFF as a high and a low surrogate, with ten bits in each. */
enum { HIGH_SURROGATE = 0xD800, LOW_SURROGATE = 0xDC00, SURROGATE_BITS = 0x3FF };

typedef struct {
  const unsigned char *next, *end;
  int                  width; /* of a code unit, in bytes */
  bool                 big_endian;
} Source;

static uint32_t Unit(const Source *source)
{
  uint32_t unit = 0;

  for (int k = 0; k < source->width; k++)
    unit = unit << 8 | source->next[source->big_endian ? k : source->width - 1 - k];
  return unit;
}

/* Text in UTF-16 or UTF-32 begins with a byte-order mark, or else with an ASCII character. */
static Source Open(const unsigned char *bytes, size_t size)
{
  for (int k = 0; k < 4; k++) {
    const Source source = {bytes, bytes + size, k < 2 ? 4 : 2, k % 2};

    if (size < (size_t)source.width) continue;
    if (Unit(&source) == BYTE_ORDER_MARK || (Unit(&source) > 0 && Unit(&source) < 0x80))
      return source;
  }
  return (Source){bytes, bytes + size, 1, false};
}

static bool IsSurrogate(uint32_t unit, uint32_t kind)
{
  return unit >= kind && unit <= kind + SURROGATE_BITS;
}

static uint32_t Next(Source *source)
{
  const size_t left = (size_t)(source->end - source->next);
  size_t       length;

  if (source->width == 1) {
    char bytes[5] = "";

    memcpy(bytes, source->next, PetscMin(left, 4));
    const uint32_t c = MoraDecodeCharacter(bytes, &length);
    source->next += length;
    return c;
  }
  if (left < (size_t)source->width) {
    source->next = source->end;
    return INVALID;
  }
  const uint32_t c = Unit(source);

  source->next += source->width;
  const bool room_for_pair = source->width == 2 && left >= 4;

  if (room_for_pair && IsSurrogate(c, HIGH_SURROGATE) && IsSurrogate(Unit(source), LOW_SURROGATE)) {
    const uint32_t low = Unit(source);

    source->next += 2;
    return 0x10000 + ((c & SURROGATE_BITS) << 10) + (low & SURROGATE_BITS);
  }
  const bool unpaired = IsSurrogate(c, HIGH_SURROGATE) || IsSurrogate(c, LOW_SURROGATE);

  return unpaired || c > LAST_CHARACTER ? INVALID : c;
}

/* The letter behind one of Unicode's mathematical alphabets, in which PDF files set formulas. The
   Greek ones have ∇, ∂ and six variants among their letters. */
static uint32_t Upright(uint32_t c)
{
  enum { LATIN = 0x1D400, LATIN_END = 0x1D6A4, GREEK = 0x1D6A8, GREEK_END = 0x1D7CA };
  static const uint32_t last[] = {0x2202, 0x3F5, 0x3D1, 0x3F0, 0x3D5, 0x3F1, 0x3D6};
  const uint32_t        latin = (c - LATIN) % 52, greek = (c - GREEK) % 58;

  if (c >= LATIN && c < LATIN_END) return latin < 26 ? 'A' + latin : 'a' + latin - 26;
  if (c < GREEK || c >= GREEK_END) return c;
  if (greek < 25) return greek == 17 ? 0x398 : 0x391 + greek;
  return greek == 25 ? 0x2207 : greek < 51 ? 0x3B1 + greek - 26 : last[greek - 51];
}

/* The ASCII character that a typographic one stands for; DROPPED for one that is invisible. */
static uint32_t Plain(uint32_t c)
{
  static const struct {
    uint32_t first, last, plain;
  } likes[] = {{'\v', '\f', ' '},         {'\r', '\r', '\n'},        {0x1A, 0x1A, DROPPED},
               {0x85, 0x85, '\n'},        {0xA0, 0xA0, ' '},         {0xAD, 0xAD, '-'},
               {0x2000, 0x200A, ' '},     {0x200B, 0x200F, DROPPED}, {0x2010, 0x2015, '-'},
               {0x2018, 0x201B, '\''},    {0x201C, 0x201F, '"'},     {0x2028, 0x2029, '\n'},
               {0x202A, 0x202E, DROPPED}, {0x202F, 0x202F, ' '},     {0x205F, 0x205F, ' '},
               {0x2060, 0x2061, DROPPED}, {0x2062, 0x2063, ' '},     {0x2212, 0x2212, '-'},
               {0x3000, 0x3000, ' '},     {0xFEFF, 0xFEFF, DROPPED}};

  if (c >= 0xFF01 && c <= 0xFF5E) return c - 0xFF01 + '!'; /* full-width forms */
  if (c > 0xFFFF) return Upright(c);
  for (PetscInt k = 0; k < MORA_LENGTH(likes) && c >= likes[k].first; k++)
    if (c <= likes[k].last) return likes[k].plain;
  return c;
}

static char *Encode(uint32_t c, char *out)
{
  const int more = (c >= 0x80) + (c >= 0x800) + (c >= 0x10000);

  *out++ = (char)(more ? (0xFF80U >> more & 0xFF) | c >> 6 * more : c);
  for (int k = more - 1; k >= 0; k--) *out++ = (char)(0x80 | (c >> 6 * k & 0x3F));
  return out;
}

static bool IsControl(uint32_t c)
{
  return (c < ' ' && c != '\t' && c != '\n') || (c >= 0x7F && c < 0xA0) || c == 0xFFFE ||
         c == 0xFFFF;
}

/* Text that was copied from Markdown may come with the lines of backticks around it. */
static void BlankFences(char *text)
{
  for (char *c = text; (c = strstr(c, "```")); c++)
    if (c == text || c[-1] == '\n') memset(c, ' ', strcspn(c, "\n"));
}

PetscErrorCode MoraTextDecode(MoraArena *arena, const char *origin, const char *bytes, size_t size,
                              const char **text)
{
  Source      source = Open((const unsigned char *)bytes, size);
  const char *fault  = NULL;
  char       *plain, *out;
  bool        binary = false, comment = false;
  uint32_t    before = '\n';

  PetscFunctionBegin;
  PetscCall(MoraArenaNew(arena, 3 * size + 1, &plain));
  for (out = plain; source.next < source.end;) {
    const uint32_t found = Next(&source), c = Plain(found);
    const bool     skipped = c == DROPPED || (found == '\n' && before == '\r');

    before = found;
    if (skipped) continue;
    const bool opens_comment = c == '#' && (out == plain || strchr(" \t\n", out[-1]));
    const bool unreadable    = IsControl(c) || c == INVALID;

    comment = c != '\n' && (comment || opens_comment);
    binary  = binary || (IsControl(c) && c < ' ');
    if (!fault && unreadable && (!comment || c == '\0')) fault = out;
    out = Encode(IsControl(c) ? INVALID : c, out);
  }
  BlankFences(plain);
  *text = plain;
  if (fault)
    MoraRefuseAt(&((MoraSnippet){"", origin, plain, fault}), 0, 0,
                 "%s; save the file as UTF-8 text",
                 binary ? "this is not plain text"
                        : "this character is in a legacy code page, such as Windows-1252 or "
                          "Latin-1, and could be one of several");
  PetscFunctionReturn(PETSC_SUCCESS);
}
