"""Solves models through the real Pyomo, with the command `boundopt` on the PATH.

    python pyomo_models.py [FOLDER]

Each expected value is worked out by hand. With a folder, it also writes a model's .nl file there.
"""

import math
import sys
import unittest
from pathlib import Path

import pyomo.environ as pyo
from pyomo.common.errors import ApplicationError
from pyomo.common.log import LoggingIntercept
from pyomo.opt import TerminationCondition as Ended


def solve(model, options=None, **keywords):
    results = pyo.SolverFactory("boundopt").solve(model, options=options or {}, **keywords)
    return results.solver


def rectangle(sense):
    """The largest area with x + 2 y <= b is b^2 / 8, so at b = 8 the limit's price is 2."""
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(0, None), initialize=1)
    model.y = pyo.Var(bounds=(0, None), initialize=1)
    sign = 1 if sense == pyo.maximize else -1
    model.area = pyo.Objective(expr=sign * model.x * model.y, sense=sense)
    model.fence = pyo.Constraint(expr=model.x + 2 * model.y <= 8)
    model.slack = pyo.Constraint(expr=(-50, model.x**2 - model.y, 50))
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT_EXPORT)
    return model


def spread(size):
    """The point nearest to 0, 1, 2, ... whose mean is 0 is that point less its mean."""
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(size), initialize=1)
    model.mean = pyo.Expression(expr=sum(model.x.values()) / size)
    model.error = pyo.Expression(range(size), rule=lambda m, i: m.x[i] - i)
    model.cost = pyo.Objective(expr=sum(pyo.cosh(e / size) for e in model.error.values()) + model.mean**2)
    model.centred = pyo.Constraint(expr=pyo.exp(model.mean) == 1)
    return model


def rosenbrock():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(initialize=-1.2)
    model.y = pyo.Var(initialize=1)
    model.cost = pyo.Objective(expr=100 * (model.y - model.x**2) ** 2 + (1 - model.x) ** 2)
    return model


class ThroughPyomo(unittest.TestCase):
    def assert_solved(self, model, **keywords):
        self.assertEqual(solve(model, **keywords).termination_condition, Ended.optimal)

    def assert_refused(self, model, cause, **keywords):
        with LoggingIntercept() as log, self.assertRaises(ApplicationError):
            solve(model, **keywords)
        self.assertIn(cause, log.getvalue())

    def test_duals_are_prices_in_either_sense(self):
        for sense, price in [(pyo.maximize, 2), (pyo.minimize, -2)]:
            model = rectangle(sense)
            # The second solve is handed the first one's duals.
            for labels in [False, True]:
                self.assert_solved(model, symbolic_solver_labels=labels)
                self.assertAlmostEqual(model.x.value, 4, places=6)
                self.assertAlmostEqual(model.y.value, 2, places=6)
                self.assertAlmostEqual(model.dual[model.fence], price, places=6)
                self.assertAlmostEqual(model.dual[model.slack], 0, places=6)

    def test_named_expressions(self):
        model = spread(41)
        self.assert_solved(model)
        for i, x in model.x.items():
            self.assertAlmostEqual(x.value, i - 20, places=5)
        self.assertAlmostEqual(pyo.value(model.cost), 41 * math.cosh(20 / 41), places=7)

    def test_a_linear_program(self):
        model = rectangle(pyo.maximize)
        model.slack.deactivate()
        model.area.expr = 3 * model.x + model.y + 5
        self.assert_solved(model)
        self.assertAlmostEqual(pyo.value(model.area), 29, places=6)
        self.assertAlmostEqual(model.dual[model.fence], 3, places=6)

    def test_a_condition(self):
        model = rosenbrock()
        model.cost.expr = pyo.Expr_if(model.x >= 0, (model.x - 1) ** 2, 1 - 2 * model.x) + model.y**2
        self.assert_solved(model)
        self.assertAlmostEqual(model.x.value, 1, places=6)

    def test_an_infeasible_model(self):
        model = rosenbrock()
        model.disc = pyo.Constraint(expr=model.x**2 + model.y**2 <= 1)
        model.far = pyo.Constraint(expr=model.x + model.y >= 3)
        self.assertEqual(solve(model, load_solutions=False).termination_condition, Ended.infeasible)

    def test_options(self):
        limited = solve(rosenbrock(), {"max_iterations": 3}, load_solutions=False)
        self.assertEqual(limited.termination_condition, Ended.maxIterations)
        self.assertIn("3 iterations", limited.message)
        model = rosenbrock()
        self.assert_solved(model, options={"method": "lbfgsb", "tolerance": 1e-9, "progress": False})
        self.assertAlmostEqual(model.x.value, 1, places=7)
        self.assert_refused(rosenbrock(), "`max_iter` is no option", options={"max_iter": 3})

    def test_discrete_models_are_refused(self):
        model = rosenbrock()
        model.x.domain = pyo.Integers
        self.assert_refused(model, "integer or binary variables")
        model = spread(3)
        model.one = pyo.SOSConstraint(var=model.x, sos=1)
        self.assert_refused(model, "special ordered sets")

    def test_an_error_has_the_names_of_the_model(self):
        model = rosenbrock()
        model.domain = pyo.Constraint(expr=pyo.log(model.x) >= -5)
        failed = solve(model, symbolic_solver_labels=True, load_solutions=False)
        self.assertEqual(failed.termination_condition, Ended.internalSolverError)
        self.assertIn("in the constraint `domain`, has value NaN, where x = -1.2", failed.message)


if __name__ == "__main__":
    if len(sys.argv) > 1:
        spread(41).write(str(Path(sys.argv[1]) / "spread.nl"))
        rectangle(pyo.maximize).write(str(Path(sys.argv[1]) / "rectangle.nl"))
    unittest.main(argv=sys.argv[:1])
