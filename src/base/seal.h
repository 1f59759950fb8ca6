/* Checksums of JSON objects. They are taken of the values, so the layout of the text is free. */
#pragma once
#include "base/json.h"

/* A digest as a string of 16 hexadecimal digits. */
json_t *MoraJsonDigest(uint64_t digest);
/* Of all the object's keys but "checksum", as a new string. */
json_t *MoraJsonChecksum(const json_t *object);
/* Sets the key "checksum". */
void MoraJsonSeal(json_t *object);
/* Does the object have that key? */
bool MoraJsonIsSealed(const json_t *object);
/* Does it have that key, and the contents with which it was sealed? */
bool MoraJsonIsIntact(const json_t *object);
