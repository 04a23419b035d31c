/* The AMPL Solver Library's side of examples/against_asl.rs and examples/speed.rs.
 *
 *   asl values MODEL       reads x and then the constraints' weights, and prints what is there
 *   asl binary MODEL COPY  writes the model in the binary form
 *   asl times MODEL ROUNDS prints the seconds for reading, a gradient and a Hessian
 *
 * cc -O2 -I/usr/include/ampl-netlib-solvers asl.c -lamplsolver -lm -ldl
 */
#include <time.h>

#define NO_STDIO1
#include "asl.h"

static double *numbers(size_t count) { return calloc(count + 1, sizeof(double)); }

/* The reader for gradients alone evaluates them more quickly than the one for Hessians. */
static ASL *load(char *path, int kind) {
  ASL *asl = ASL_alloc(kind);
  FILE *file = jac0dim(path, (fint)strlen(path));
  X0 = numbers(n_var);
  if (kind == ASL_read_pfgh) pfgh_read(file, ASL_findgroups);
  else fg_read(file, 0);
  return asl;
}

/* Lines of `part row column value`. The Hessian is the Lagrangian's upper triangle. */
static int values(char *path) {
  ASL *asl = load(path, ASL_read_pfgh);
  double *x = numbers(n_var), *weights = numbers(n_con), *objective_weights = numbers(n_obj);
  double *out = numbers(n_var + n_con + nzc);
  for (int j = 0; j < n_var + n_con; j++)
    if (scanf("%lf", j < n_var ? x + j : weights + j - n_var) != 1) return 2;
  fint entries = sphsetup(-1, n_obj > 0, n_con > 0, 1);
  if (n_obj > 0) {
    objective_weights[0] = objtype[0] ? -1 : 1;
    printf("objective 0 0 %.17g\n", objective_weights[0] * objval(0, x, NULL));
    objgrd(0, x, out, NULL);
    for (int j = 0; j < n_var; j++) printf("gradient 0 %d %.17g\n", j, objective_weights[0] * out[j]);
  }
  if (n_con > 0) {
    conval(x, out, NULL);
    for (int i = 0; i < n_con; i++) printf("constraints %d 0 %.17g\n", i, out[i]);
    jacval(x, out, NULL);
    for (int i = 0; i < n_con; i++)
      for (cgrad *entry = Cgrad[i]; entry; entry = entry->next)
        printf("jacobian %d %d %.17g\n", i, (int)entry->varno, out[entry->goff]);
  }
  double *hessian = numbers(entries);
  sphes(hessian, -1, n_obj > 0 ? objective_weights : NULL, n_con > 0 ? weights : NULL);
  for (int j = 0; j < n_var; j++)
    for (fint k = sputinfo->hcolstarts[j]; k < sputinfo->hcolstarts[j + 1]; k++)
      printf("hessian %d %d %.17g\n", (int)sputinfo->hrownos[k], j, hessian[k]);
  return 0;
}

static int binary(char *path, char *copy) {
  ASL *asl = ASL_alloc(ASL_read_fg);
  FILE *file = jac0dim(path, (fint)strlen(path));
  want_xpi0 = 3;
  fg_wread(file, ASL_keep_all_suffixes);
  return fg_write(copy, NULL, ASL_write_binary);
}

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec + 1e-9 * time.tv_nsec;
}

static int ascending(const void *a, const void *b) {
  return (*(double *)a > *(double *)b) - (*(double *)a < *(double *)b);
}

/* The median time of the objective with its gradient, or of the Hessian after those. Each round is
 * at a new point, since the library remembers the last. */
static double median_time(ASL *asl, int rounds, double *hessian) {
  double *times = numbers(rounds), *gradient = numbers(n_var), *x = numbers(n_var), weight = 1;
  for (int round = 0; round < rounds; round++) {
    for (int j = 0; j < n_var; j++) x[j] = X0[j] + 1e-3 * (round + 1);
    double start = now();
    objval(0, x, NULL);
    objgrd(0, x, gradient, NULL);
    if (hessian) {
      start = now();
      sphes(hessian, -1, &weight, NULL);
    }
    times[round] = now() - start;
  }
  qsort(times, rounds, sizeof *times, ascending);
  return times[rounds / 2];
}

static int times(char *path, int rounds) {
  ASL *asl = load(path, ASL_read_fg);
  double gradient = median_time(asl, rounds, NULL);
  ASL_free(&asl);
  double start = now();
  asl = load(path, ASL_read_pfgh);
  double *hessian = numbers(sphsetup(-1, 1, 0, 1));
  double reading = now() - start;
  double other_gradient = median_time(asl, rounds, NULL);
  if (other_gradient < gradient) gradient = other_gradient;
  printf("%g %g %g\n", reading, gradient, median_time(asl, rounds, hessian));
  return 0;
}

int main(int count, char **arguments) {
  if (count == 3 && !strcmp(arguments[1], "values")) return values(arguments[2]);
  if (count == 4 && !strcmp(arguments[1], "binary")) return binary(arguments[2], arguments[3]);
  if (count == 4 && !strcmp(arguments[1], "times")) return times(arguments[2], atoi(arguments[3]));
  fputs("usage: asl values MODEL | binary MODEL COPY | times MODEL ROUNDS\n", stderr);
  return 2;
}
