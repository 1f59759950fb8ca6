/* What the parser may know of the names in a scope. */
#pragma once
#include "formula/reading/scope.h"
#include "formula/reading/syntax.h"

MoraVocabulary MoraScopeVocabulary(MoraScope *scope);
/* The one coordinate, unknown or definition that is the same name in print, as eps is for ε; or
   null. These are the first `length` bytes of `name`. */
const char *MoraScopeFindAlike(const MoraScope *scope, const char *name, size_t length);
