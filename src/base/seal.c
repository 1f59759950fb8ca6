/* Checksums of JSON objects. */
#include "base/seal.h"
#include "base/digest.h"
#include "base/text.h"

#include <inttypes.h>

static const char CHECKSUM[] = "checksum";

static uint64_t DigestValue(uint64_t digest, const json_t *value);

/* A sum, so that the order of the keys does not matter. */
static uint64_t DigestObject(uint64_t digest, const json_t *object, const char *except)
{
  const char *key;
  json_t     *value;

  digest = MoraDigestText(digest, "{");
  json_object_foreach((json_t *)object, key, value)
  {
    if (except && !strcmp(key, except)) continue;
    digest += MoraDigestFinish(DigestValue(MoraDigestText(MORA_DIGEST_BASIS, key), value));
  }
  return digest;
}

static uint64_t DigestValue(uint64_t digest, const json_t *value)
{
  if (json_is_object(value)) return DigestObject(digest, value, NULL);
  if (json_is_string(value))
    return MoraDigestText(MoraDigestText(digest, "\""), json_string_value(value));
  if (json_is_number(value))
    return MoraDigestText(digest, MoraWriteNumber(json_number_value(value)).text);
  if (!json_is_array(value))
    return MoraDigestText(digest, json_is_null(value)   ? "null"
                                  : json_is_true(value) ? "true"
                                                        : "false");
  digest = MoraDigestText(digest, "[");
  for (size_t k = 0; k < json_array_size(value); k++)
    digest = DigestValue(digest, json_array_get(value, k));
  return MoraDigestText(digest, "]");
}

json_t *MoraJsonDigest(uint64_t digest)
{
  return json_sprintf("%016" PRIx64, digest);
}

json_t *MoraJsonChecksum(const json_t *object)
{
  return MoraJsonDigest(DigestObject(MORA_DIGEST_BASIS, object, CHECKSUM));
}

void MoraJsonSeal(json_t *object)
{
  json_object_set_new(object, CHECKSUM, MoraJsonChecksum(object));
}

bool MoraJsonIsSealed(const json_t *object)
{
  return json_object_get(object, CHECKSUM) != NULL;
}

bool MoraJsonIsIntact(const json_t *object)
{
  json_t    *checksum = MoraJsonChecksum(object);
  const bool intact   = json_equal(checksum, json_object_get(object, CHECKSUM));

  json_decref(checksum);
  return intact;
}
