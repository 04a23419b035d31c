/* What boundopt-bench hands to a peer. src/peers/native.rs mirrors it, and basin/src/lib.rs
 * its start. */
#ifndef PEER_H
#define PEER_H

struct peer_problem {
  int n;
  int has_constant_hessian;
  const double *lower, *upper; /* infinite where there is no bound */
  double *x;                   /* the start; the peer may overwrite it */
  const char *options;
  /* The Hessian's pattern by rows, with every diagonal entry; null if there is no matrix. */
  const int *starts, *columns;

  void *context; /* the first argument of each callback */
  double (*value)(void *, const double *x);
  void (*gradient)(void *, const double *x, double *gradient);
  double (*value_and_gradient)(void *, const double *x, double *gradient);
  /* Fills `values` in the pattern's order. With null, it prepares `product` at `x`. */
  void (*hessian)(void *, const double *x, double *values);
  void (*product)(void *, const double *direction, double *product);
  /* To be called at the start and after each iteration. The peer stops once it is not 0. */
  int (*is_finished)(void *, const double *x);

  /* General constraints, with their Jacobian's pattern by rows. */
  int m;
  const double *constraint_lower, *constraint_upper;
  const int *jacobian_starts, *jacobian_columns;
  void (*constraints)(void *, const double *x, double *values);
  void (*jacobian)(void *, const double *x, double *values);
  /* As `hessian`, for `weight` times the objective plus `duals` times the constraints. */
  void (*lagrangian_hessian)(void *, const double *x, double weight, const double *duals,
                             double *values);

  /* For a peer that states the model in its own terms: the model's name and data. */
  const char *model;
  double *data;
  int data_length;
  /* Such a peer calls this once it has built the model, and its clock starts anew. It gives 0, and
   * the peer stops, unless `objective` is the right one for the start. */
  int (*begin)(void *, double objective);
};

/* Iterates until `is_finished` says so, or the solver gives up. */
void peer_solve(const struct peer_problem *problem);

#endif
