/* Finds out whether the time and the solution cancel from a quotient, as they do from x s / s. */
#pragma once
#include "formula/walk.h"

/* An equal expression that holds neither t nor a field, if the laws of arithmetic give one; else
   `e`. A result that equals 0, 1 or a variable is that very node. */
MoraExpr MoraExprCancel(MoraExpr e);
