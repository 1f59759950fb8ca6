/* Digests of files and formulas. */
#include "base/digest.h"
#include "base/text.h"

#include <sys/stat.h>

uint64_t MoraDigestFile(uint64_t digest, const char *path)
{
  struct stat status;
  FILE       *stream = !stat(path, &status) && S_ISREG(status.st_mode) ? fopen(path, "rb") : NULL;
  char        bytes[4096];

  if (!stream) return digest;
  for (size_t n; (n = fread(bytes, 1, sizeof(bytes), stream));)
    digest = MoraDigestBytes(digest, bytes, n);
  (void)fclose(stream);
  return MoraDigestText(digest, "");
}

uint64_t MoraDigestFinish(uint64_t digest)
{
  for (int round = 0; round < 3; round++)
    digest = (digest ^ digest >> 31) * UINT64_C(0x9e3779b97f4a7c15);
  return digest ^ digest >> 31;
}

static bool IsInWord(char c)
{
  return (c & 0x80) || c == '_' || (c >= '0' && c <= '9') ||
         ((c | 0x20) >= 'a' && (c | 0x20) <= 'z');
}

/* The tokens are numbers, words and single characters. The scanner of formulas is not used, since
   it may change while stored digests may not. */
uint64_t MoraDigestFormula(uint64_t digest, const char *text)
{
  static const char SPACES[] = " \t\n";

  for (size_t length; *(text += strspn(text, SPACES)); text += length) {
    double number;

    if ((length = MoraScanNumber(text, &number))) {
      digest = MoraDigestText(digest, MoraWriteNumber(number).text);
      continue;
    }
    length = 1;
    while (IsInWord(text[0]) && IsInWord(text[length])) length++;
    digest = MoraDigestText(MoraDigestBytes(digest, text, length), "");
  }
  return MoraDigestText(digest, "");
}
