/* L-BFGS-B 3.0, by reverse communication. The options are the number of pairs. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "peer.h"

enum { TEXT = 60 }; /* the length of the Fortran strings */

void setulb_(const int *n, const int *m, double *x, const double *l, const double *u,
             const int *nbd, double *f, double *g, const double *factr, const double *pgtol,
             double *wa, int *iwa, char *task, const int *iprint, char *csave, int *lsave,
             int *isave, double *dsave, size_t task_length, size_t csave_length);

/* 0 for no bound, 1 for a lower, 2 for both, 3 for an upper. */
static int bound_code(double lower, double upper) {
  if (isfinite(lower)) return isfinite(upper) ? 2 : 1;
  return isfinite(upper) ? 3 : 0;
}

void peer_solve(const struct peer_problem *p) {
  const int pairs = atoi(p->options), silent = -1;
  const size_t n = p->n, m = pairs;
  const double never = 0;
  double f = 0, dsave[29];
  int lsave[4], isave[44];
  char task[TEXT], csave[TEXT];
  double *g = malloc(n * sizeof *g);
  double *wa = malloc((2 * m * n + 5 * n + 11 * m * m + 8 * m) * sizeof *wa);
  int *codes = malloc(n * sizeof *codes), *iwa = malloc(3 * n * sizeof *iwa);

  int goes_on = g && wa && codes && iwa && !p->is_finished(p->context, p->x);
  for (size_t i = 0; goes_on && i < n; i++) codes[i] = bound_code(p->lower[i], p->upper[i]);
  memset(task, ' ', TEXT);
  memcpy(task, "START", 5);
  while (goes_on) {
    setulb_(&p->n, &pairs, p->x, p->lower, p->upper, codes, &f, g, &never, &never, wa, iwa, task,
            &silent, csave, lsave, isave, dsave, TEXT, TEXT);
    if (memcmp(task, "FG", 2) == 0) {
      f = p->value_and_gradient(p->context, p->x, g);
    } else {
      goes_on = memcmp(task, "NEW_X", 5) == 0 && !p->is_finished(p->context, p->x);
    }
  }
  free(g), free(wa), free(codes), free(iwa);
}
