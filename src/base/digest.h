/* The 64-bit FNV-1a hash. Stored files depend on its values. */
#pragma once
#include "base/base.h"

#define MORA_DIGEST_BASIS UINT64_C(0xcbf29ce484222325)

static inline uint64_t MoraDigestBytes(uint64_t digest, const void *bytes, size_t size)
{
  for (size_t k = 0; k < size; k++)
    digest = (digest ^ ((const unsigned char *)bytes)[k]) * UINT64_C(0x100000001b3);
  return digest;
}

/* With its terminator, so that texts in a row stay apart. Null counts as the empty text. */
static inline uint64_t MoraDigestText(uint64_t digest, const char *text)
{
  return MoraDigestBytes(digest, text ? text : "", text ? strlen(text) + 1 : 1);
}

/* Leaves the digest alone unless `path` names a regular file. */
uint64_t MoraDigestFile(uint64_t digest, const char *path);
/* Scatters the bits. Digests of texts that differ in their last byte differ by a small multiple of
   one number, so they may be added up only after this. */
uint64_t MoraDigestFinish(uint64_t digest);

/* Of a formula, whatever its spacing and however its numbers are written. */
uint64_t MoraDigestFormula(uint64_t digest, const char *text);
