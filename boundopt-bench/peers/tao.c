/* PETSc's TAO. The options are PETSc's own, as on a command line. */
#include <math.h>
#include <petsctao.h>

#include "peer.h"

struct run {
  const struct peer_problem *problem;
  /* Whether the matrix holds a constant Hessian, which the solver leaves as it is. */
  PetscBool is_filled, shifts_hessian;
  Tao tao;
  Vec x, lower, upper;
  Mat hessian;
  PetscScalar *values;
};

static PetscErrorCode value(Tao tao, Vec point, PetscReal *f, void *data) {
  const struct peer_problem *p = ((struct run *)data)->problem;
  const PetscScalar *x;
  PetscFunctionBeginUser;
  PetscCall(VecGetArrayRead(point, &x));
  *f = p->value(p->context, x);
  PetscCall(VecRestoreArrayRead(point, &x));
  PetscFunctionReturn(0);
}

static PetscErrorCode value_and_gradient(Tao tao, Vec point, PetscReal *f, Vec slopes, void *data) {
  const struct peer_problem *p = ((struct run *)data)->problem;
  const PetscScalar *x;
  PetscScalar *g;
  PetscFunctionBeginUser;
  PetscCall(VecGetArrayRead(point, &x));
  PetscCall(VecGetArrayWrite(slopes, &g));
  *f = p->value_and_gradient(p->context, x, g);
  PetscCall(VecRestoreArrayWrite(slopes, &g));
  PetscCall(VecRestoreArrayRead(point, &x));
  PetscFunctionReturn(0);
}

static PetscErrorCode hessian(Tao tao, Vec point, Mat matrix, Mat same, void *data) {
  struct run *run = data;
  const struct peer_problem *p = run->problem;
  const PetscScalar *x;
  PetscScalar *values = NULL;
  PetscFunctionBeginUser;
  if (run->is_filled) PetscFunctionReturn(0);
  PetscCall(VecGetArrayRead(point, &x));
  if (p->starts) PetscCall(MatSeqAIJGetArrayWrite(matrix, &values));
  p->hessian(p->context, x, values);
  if (p->starts) {
    PetscCall(MatSeqAIJRestoreArrayWrite(matrix, &values));
  } else {
    /* This also undoes any shift. */
    PetscCall(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
    PetscCall(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
  }
  PetscCall(VecRestoreArrayRead(point, &x));
  run->is_filled = p->has_constant_hessian && !run->shifts_hessian;
  PetscFunctionReturn(0);
}

static PetscErrorCode multiply(Mat matrix, Vec direction, Vec product) {
  const struct peer_problem *p;
  const PetscScalar *v;
  PetscScalar *out;
  PetscFunctionBeginUser;
  PetscCall(MatShellGetContext(matrix, &p));
  PetscCall(VecGetArrayRead(direction, &v));
  PetscCall(VecGetArrayWrite(product, &out));
  p->product(p->context, v, out);
  PetscCall(VecRestoreArrayWrite(product, &out));
  PetscCall(VecRestoreArrayRead(direction, &v));
  PetscFunctionReturn(0);
}

/* Takes the place of all of TAO's own tests and limits. */
static PetscErrorCode test(Tao tao, void *data) {
  struct run *run = data;
  const struct peer_problem *p = run->problem;
  const PetscScalar *x;
  PetscFunctionBeginUser;
  PetscCall(VecGetArrayRead(run->x, &x));
  if (p->is_finished(p->context, x)) PetscCall(TaoSetConvergedReason(tao, TAO_CONVERGED_USER));
  PetscCall(VecRestoreArrayRead(run->x, &x));
  PetscFunctionReturn(0);
}

/* A copy of `values`, with PETSc's stand-ins for the infinities. */
static PetscErrorCode create_vector(int n, const double *values, Vec *vector) {
  PetscScalar *out;
  PetscFunctionBeginUser;
  PetscCall(VecCreateSeq(PETSC_COMM_SELF, n, vector));
  PetscCall(VecGetArrayWrite(*vector, &out));
  for (int i = 0; i < n; i++) out[i] = PetscClipInterval(values[i], PETSC_NINFINITY, PETSC_INFINITY);
  PetscCall(VecRestoreArrayWrite(*vector, &out));
  PetscFunctionReturn(0);
}

static PetscErrorCode create_hessian(struct run *run) {
  const struct peer_problem *p = run->problem;
  PetscFunctionBeginUser;
  if (p->starts) {
    PetscCall(PetscCalloc1(p->starts[p->n], &run->values));
    PetscCall(MatCreateSeqAIJWithArrays(PETSC_COMM_SELF, p->n, p->n, (PetscInt *)p->starts,
                                        (PetscInt *)p->columns, run->values, &run->hessian));
  } else {
    PetscCall(MatCreateShell(PETSC_COMM_SELF, p->n, p->n, p->n, p->n, (void *)p, &run->hessian));
    PetscCall(MatShellSetOperation(run->hessian, MATOP_MULT, (void (*)(void))multiply));
  }
  PetscCall(MatSetOption(run->hessian, MAT_SYMMETRIC, PETSC_TRUE));
  PetscCall(MatSetOption(run->hessian, MAT_SYMMETRY_ETERNAL, PETSC_TRUE));
  PetscFunctionReturn(0);
}

static PetscErrorCode solve(struct run *run) {
  const struct peer_problem *p = run->problem;
  PetscFunctionBeginUser;
  PetscCall(PetscOptionsClear(NULL));
  PetscCall(PetscOptionsInsertString(NULL, p->options));
  PetscCall(create_vector(p->n, p->x, &run->x));
  PetscCall(create_vector(p->n, p->lower, &run->lower));
  PetscCall(create_vector(p->n, p->upper, &run->upper));
  PetscCall(create_hessian(run));
  PetscCall(TaoCreate(PETSC_COMM_SELF, &run->tao));
  PetscCall(TaoSetSolution(run->tao, run->x));
  PetscCall(TaoSetVariableBounds(run->tao, run->lower, run->upper));
  PetscCall(TaoSetObjective(run->tao, value, run));
  PetscCall(TaoSetObjectiveAndGradient(run->tao, NULL, value_and_gradient, run));
  PetscCall(TaoSetHessian(run->tao, run->hessian, run->hessian, hessian, run));
  PetscCall(TaoSetFromOptions(run->tao));
  PetscCall(TaoSetConvergenceTest(run->tao, test, run));
  PetscCall(PetscObjectTypeCompare((PetscObject)run->tao, TAOBNLS, &run->shifts_hessian));
  PetscCall(TaoSolve(run->tao));
  PetscFunctionReturn(0);
}

void peer_solve(const struct peer_problem *p) {
  struct run run = {.problem = p};
  if (!PetscInitializeCalled) {
    if (PetscInitializeNoArguments()) return;
    PetscPushErrorHandler(PetscReturnErrorHandler, NULL);
  }
  /* An error, such as a value that is not finite, is the solver giving up. */
  (void)solve(&run);
  TaoDestroy(&run.tao);
  MatDestroy(&run.hessian);
  VecDestroy(&run.x), VecDestroy(&run.lower), VecDestroy(&run.upper);
  (void)PetscFree(run.values);
}
