//! Switches that belong to one method, mostly to measure what a part of it is worth.

use super::{Method, Settings};
use crate::Error;

impl Settings {
    /// For [`Method::BoxTrustRegion`] and [`Method::Reflective`]: whether to keep strictly to the
    /// paper, for comparison with its tables. The default is `false`.
    ///
    /// The papers' rules assume that variables and objective are of size 1. The default rules do
    /// not depend on the objective's units, and mostly take fewer iterations.
    pub fn published_rules(mut self, keep: bool) -> Self {
        self.published_rules = Some(keep);
        self
    }

    /// For [`Method::BoxTrustRegion`]: whether conjugate gradients that meet a bound fix that
    /// variable and start again, rather than stop. They do, except under
    /// [`published_rules`](Self::published_rules).
    pub fn cg_restarts(mut self, restart: bool) -> Self {
        self.cg_restarts = Some(restart);
        self
    }

    /// For [`Method::Reflective`]: whether a step may be reflected at the first bound that it
    /// meets. The default is `true`.
    pub fn reflection(mut self, reflect: bool) -> Self {
        self.reflection = Some(reflect);
        self
    }

    /// For [`Method::Slqp`]: whether the linear program is solved for every radius, and the
    /// quadratic model picks one. The default is `true`.
    pub fn parametric_lp(mut self, parametric: bool) -> Self {
        self.parametric_lp = Some(parametric);
        self
    }

    /// For [`Method::Slqp`]: whether the quadratic phase adds the bounds that it meets to the
    /// working set, and goes on. The default is `true`.
    pub fn add_bounds(mut self, add: bool) -> Self {
        self.add_bounds = Some(add);
        self
    }

    /// Refuses a switch that the method does not have.
    pub(super) fn validate_variants(&self) -> Result<(), Error> {
        type Owners = (&'static [Method], &'static str);
        const BOX: Owners = (
            &[Method::BoxTrustRegion],
            "it is a setting of Method::BoxTrustRegion",
        );
        const REFLECTIVE: Owners = (
            &[Method::Reflective],
            "it is a setting of Method::Reflective",
        );
        const SLQP: Owners = (&[Method::Slqp], "it is a setting of Method::Slqp");
        const BOTH: Owners = (
            &[Method::BoxTrustRegion, Method::Reflective],
            "it is a setting of Method::BoxTrustRegion and Method::Reflective",
        );
        for (name, value, (methods, reason)) in [
            ("published_rules", self.published_rules, BOTH),
            ("cg_restarts", self.cg_restarts, BOX),
            ("reflection", self.reflection, REFLECTIVE),
            ("parametric_lp", self.parametric_lp, SLQP),
            ("add_bounds", self.add_bounds, SLQP),
        ] {
            if let Some(value) = value.filter(|_| !methods.contains(&self.method)) {
                return Err(self.conflict_with_method(format!("{name}({value})"), reason));
            }
        }
        Ok(())
    }
}
