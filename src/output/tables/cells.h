/* The texts that all layouts of a sweep's table share. */
#pragma once
#include "study/table.h"

/* What the head of a column may tell: N, M, dt and tol. */
enum { MORA_NUM_HEADS = 4 };
extern const char *const MoraHeadNames[MORA_NUM_HEADS];

typedef struct {
  char text[MORA_NUM_HEADS][48]; /* each may be empty */
} MoraHead;

/* What all cases of a column agree in. The size of the steps stands in for their number. */
MoraHead MoraTableHead(const MoraTable *table, PetscInt column);
bool     MoraTableHasHead(const MoraTable *table, int kind);
/* The name of the k-th key. */
const char *MoraTableKey(const MoraTable *table, PetscInt k);

/* A row has a second line if it has an order. */
int MoraTableLines(const MoraTable *table, const MoraTableRow *row, int norm);
/* The error, or else the status of its case; or the order. */
MoraNumeral MoraTableCell(const MoraTable *table, const MoraTableRow *row, PetscInt column,
                          int norm, bool order);
void        MoraTablePrintCaption(const MoraTable *table, int norm, FILE *stream);
