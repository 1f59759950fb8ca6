/* The names that other languages and traditions have for what a formula can say. */
#pragma once
#include "base/base.h"

/* How to write the function or the constant of that name; null if the name is none of them. */
const char *MoraForeignName(const char *name, size_t length, bool called);
/* The same for a word that stands where an operator should, such as `and`. */
const char *MoraForeignOperator(const char *word, size_t length);
