/* Ipopt, through its C interface. The options are pairs of words: a name, then its value. */
#include <IpStdCInterface.h>
#include <ctype.h>
#include <limits.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "peer.h"

struct run {
  const struct peer_problem *problem;
  int is_finished;
};

static bool value(int n, double *x, bool is_new, double *f, void *data) {
  const struct peer_problem *p = ((struct run *)data)->problem;
  *f = p->value(p->context, x);
  return isfinite(*f);
}

/* Ipopt asks for a gradient at each point that it accepts, so iterates are judged here. */
static bool gradient(int n, double *x, bool is_new, double *g, void *data) {
  struct run *run = data;
  const struct peer_problem *p = run->problem;
  p->gradient(p->context, x, g);
  run->is_finished = p->is_finished(p->context, x);
  return true;
}

/* Turns a pattern by rows into a list of entries. */
static void list_entries(int count, const int *starts, const int *indices, int *outer, int *inner) {
  for (int i = 0; i < count; i++) {
    for (int k = starts[i]; k < starts[i + 1]; k++) outer[k] = i, inner[k] = indices[k];
  }
}

static bool hessian(int n, double *x, bool is_new, double weight, int m, double *duals,
                    bool are_new, int entries, int *rows, int *columns, double *values,
                    void *data) {
  const struct peer_problem *p = ((struct run *)data)->problem;
  if (!p->starts) return false;
  if (!values) {
    list_entries(n, p->starts, p->columns, columns, rows);
  } else if (m > 0) {
    p->lagrangian_hessian(p->context, x, weight, duals, values);
  } else {
    p->hessian(p->context, x, values);
    for (int k = 0; weight != 1 && k < entries; k++) values[k] *= weight;
  }
  return true;
}

static bool constraints(int n, double *x, bool is_new, int m, double *values, void *data) {
  const struct peer_problem *p = ((struct run *)data)->problem;
  if (m > 0) p->constraints(p->context, x, values);
  return true;
}

static bool jacobian(int n, double *x, bool is_new, int m, int entries, int *rows, int *columns,
                     double *values, void *data) {
  const struct peer_problem *p = ((struct run *)data)->problem;
  if (!values) {
    list_entries(m, p->jacobian_starts, p->jacobian_columns, rows, columns);
  } else if (m > 0) {
    p->jacobian(p->context, x, values);
  }
  return true;
}

static bool goes_on(int mode, int iteration, double f, double primal, double dual, double mu,
                    double step, double shift, double dual_length, double primal_length,
                    int trials, void *data) {
  return !((struct run *)data)->is_finished;
}

/* Silence, bounds that hold, and no stopping test of Ipopt's own. */
static void set_common_options(IpoptProblem ipopt, const struct peer_problem *p) {
  AddIpoptIntOption(ipopt, "print_level", 0);
  AddIpoptStrOption(ipopt, "sb", "yes");
  AddIpoptNumOption(ipopt, "bound_relax_factor", 0);
  AddIpoptNumOption(ipopt, "tol", 1e-30);
  AddIpoptNumOption(ipopt, "mu_min", 1e-30);
  AddIpoptIntOption(ipopt, "acceptable_iter", 0);
  AddIpoptIntOption(ipopt, "max_iter", INT_MAX);
  if (!p->starts) AddIpoptStrOption(ipopt, "hessian_approximation", "limited-memory");
  if (p->starts && p->has_constant_hessian) AddIpoptStrOption(ipopt, "hessian_constant", "yes");
}

static bool set_options(IpoptProblem ipopt, const char *options) {
  char name[64], text[64];
  for (int used; sscanf(options, "%63s %63s%n", name, text, &used) == 2; options += used) {
    bool is_set = isdigit(text[0]) ? AddIpoptNumOption(ipopt, name, atof(text))
                                   : AddIpoptStrOption(ipopt, name, text);
    if (!is_set) return false;
  }
  return true;
}

void peer_solve(const struct peer_problem *p) {
  struct run run = {p, 0};
  IpoptProblem ipopt = CreateIpoptProblem(
      p->n, (double *)p->lower, (double *)p->upper, p->m, p->m ? (double *)p->constraint_lower : NULL,
      p->m ? (double *)p->constraint_upper : NULL, p->m ? p->jacobian_starts[p->m] : 0,
      p->starts ? p->starts[p->n] : 0, 0, value, constraints, gradient, jacobian, hessian);
  if (!ipopt) return;
  set_common_options(ipopt, p);
  SetIntermediateCallback(ipopt, goes_on);
  if (set_options(ipopt, p->options)) IpoptSolve(ipopt, p->x, NULL, NULL, NULL, NULL, NULL, &run);
  FreeIpoptProblem(ipopt);
}
