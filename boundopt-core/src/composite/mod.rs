//! A problem that is the sum of others.

mod constraints;
mod evaluate;
mod hessian;
mod member;
mod scatter;
mod variables;

use std::cell::{OnceCell, RefCell};
use std::fmt;
use std::rc::Rc;

use constraints::Stack;
use evaluate::Samples;
use hessian::{HessianLayout, HessianWork};
use member::{Facts, Label, Member, Shared};
use variables::Variables;

use crate::problem::Bounds;
use crate::sparse::Pattern;
use crate::{Error, FnProblem, Problem, Solution};

/// A [`Problem`] that is put together at run time from others, each on some of its variables.
///
/// Its objective is the sum of the parts', its bounds are their intersection, and its constraints are
/// all of theirs, in the order in which they were added. A part keeps its Hessian, and one that has
/// none gets a secant matrix of its own. A part that is maximized is subtracted; if all are, the
/// composite is maximized too.
///
/// ```
/// # use boundopt_core::{Composite, Settings, minimize};
/// let mut whole = Composite::new(&[0.0; 100]);
/// for i in 1..100 {
///     whole.add_fn([i - 1, i], |x, gradient| {
///         let stretch = x[1] - x[0] - 1.0;
///         gradient.copy_from_slice(&[-stretch, stretch]);
///         0.5 * stretch * stretch
///     })?;
/// }
/// whole.set_bounds(&[0.0; 100], &[33.0; 100])?;
/// assert!((minimize(&mut whole, &Settings::default())?.x[3] - 1.0).abs() < 1e-8);
/// # Ok::<(), boundopt_core::Error>(())
/// ```
///
/// Parts may borrow their data for `'a`, and need not be `Send`, so a composite is not.
pub struct Composite<'a> {
    members: Vec<Member<'a>>,
    variables: Variables,
    /// What follows from all parts together, found when it is first asked for.
    facts: OnceCell<Facts>,
    stack: OnceCell<Stack>,
    layout: OnceCell<Option<HessianLayout>>,
    /// Counts the changes of sizes and patterns.
    revision: u64,
    /// The entries of all Jacobians.
    jacobian_entries: usize,
    samples: Samples,
    work: HessianWork,
    /// One part's variables.
    local: Vec<f64>,
}

/// A part of a [`Composite`], by which to change it and to read its results.
///
/// Messages call it by its name if it has one, and else `part 0`, `part 1` and so on.
pub struct Part<P> {
    index: usize,
    problem: Rc<RefCell<P>>,
}

impl<'a> Composite<'a> {
    /// A problem of as many variables as `start` has, with no parts and no bounds yet.
    ///
    /// The parts' own starts are not used.
    pub fn new(start: &[f64]) -> Self {
        Self {
            members: Vec::new(),
            variables: Variables::new(start),
            facts: OnceCell::new(),
            stack: OnceCell::new(),
            layout: OnceCell::new(),
            revision: 0,
            jacobian_entries: 0,
            samples: Samples::default(),
            work: HessianWork::default(),
            local: Vec::new(),
        }
    }

    /// Adds a part whose variable `k` is the composite's variable `indices[k]`. An index may repeat.
    ///
    /// The part may be given by value, by `&mut` or in a box.
    ///
    /// # Errors
    /// Unless there is one index for each of the part's variables, each is in range, the part is
    /// valid, and its bounds meet those so far. The composite then stays as it was.
    pub fn add<P: Problem + 'a>(
        &mut self,
        part: P,
        indices: impl IntoIterator<Item = usize>,
    ) -> Result<Part<P>, Error> {
        self.add_with(None, part, indices)
    }

    /// [`add`](Self::add), with a name for messages.
    ///
    /// # Errors
    /// As for [`add`](Self::add).
    pub fn add_named<P: Problem + 'a>(
        &mut self,
        name: impl Into<String>,
        part: P,
        indices: impl IntoIterator<Item = usize>,
    ) -> Result<Part<P>, Error> {
        self.add_with(Some(name.into()), part, indices)
    }

    /// Adds the [`FnProblem`] of a closure that gets the variables at `indices`, writes its gradient in
    /// them, and returns its value.
    ///
    /// # Errors
    /// If an index is out of range.
    pub fn add_fn<F: FnMut(&[f64], &mut [f64]) -> f64 + 'a>(
        &mut self,
        indices: impl IntoIterator<Item = usize>,
        function: F,
    ) -> Result<Part<FnProblem<F>>, Error> {
        let label = Label::new(self.members.len(), None);
        let checked = |index: usize| self.variables.check_index(&label, index);
        let indices: Vec<usize> = (indices.into_iter().take(crate::MAX_VARIABLES))
            .map(checked)
            .collect::<Result<_, _>>()?;
        let start: Vec<f64> = indices.iter().map(|&index| self.start()[index]).collect();
        self.add(FnProblem::new(&start, function), indices)
    }

    fn add_with<P: Problem + 'a>(
        &mut self,
        name: Option<String>,
        part: P,
        indices: impl IntoIterator<Item = usize>,
    ) -> Result<Part<P>, Error> {
        let index = self.members.len();
        let problem = Rc::new(RefCell::new(part));
        self.enrol(
            Label::new(index, name),
            problem.clone(),
            &mut indices.into_iter(),
        )?;
        Ok(Part { index, problem })
    }

    fn enrol(
        &mut self,
        label: Label,
        problem: Shared<'a>,
        indices: &mut dyn Iterator<Item = usize>,
    ) -> Result<(), Error> {
        let mut member = Member::new(label, problem)?;
        let entries = self.jacobian_entries + member.jacobian_entries();
        Pattern::check_size("the composite's Jacobian", entries)?;
        member.place = self
            .variables
            .place(&member.label, member.size(), indices)?;
        self.members.push(member);
        let index = self.members.len() - 1;
        if let Err(error) = self.read_bounds(index..index + 1) {
            self.variables.remove(&self.members[index].place);
            self.members.pop();
            return Err(error);
        }
        self.jacobian_entries = entries;
        self.forget(true);
        Ok(())
    }

    /// Sets bounds of the composite's own, which hold as well as those of its parts.
    ///
    /// # Errors
    /// If a length is wrong, or the bounds would admit no value. They then stay as they were.
    pub fn set_bounds(&mut self, lower: &[f64], upper: &[f64]) -> Result<(), Error> {
        Error::check_length("`lower`", self.start().len(), lower.len())?;
        Error::check_length("`upper`", self.start().len(), upper.len())?;
        for (index, (&lower, &upper)) in lower.iter().zip(upper).enumerate() {
            Error::check_bounds(|| self.variable_name(index), lower, upper)?;
        }
        let [lower, upper] = self.variables.replace_own(Bounds { lower, upper });
        self.check_bounds(0..lower.len()).inspect_err(|_| {
            self.variables.replace_own(Bounds {
                lower: &lower,
                upper: &upper,
            });
        })
    }

    /// Lends a part to `change`, and then reads its bounds, limits and constant values again.
    ///
    /// Between runs, reach the composite through [`problem_mut`](crate::ProblemSolver::problem_mut). The
    /// next run is warm unless a sparsity pattern has changed.
    ///
    /// # Errors
    /// If the part is of another composite, or as for [`add`](Self::add). In the second case the change
    /// stands, and solving gives the same error until it has been mended.
    pub fn change<P, T>(
        &mut self,
        part: &Part<P>,
        change: impl FnOnce(&mut P) -> T,
    ) -> Result<T, Error> {
        self.member(part)?;
        let result = change(&mut part.problem.borrow_mut());
        self.read_member(part.index, true)?;
        self.read_bounds(part.index..part.index + 1)?;
        Ok(result)
    }

    /// Lends a part to `look`.
    ///
    /// # Errors
    /// If the part is of another composite.
    pub fn inspect<P, T>(&self, part: &Part<P>, look: impl FnOnce(&P) -> T) -> Result<T, Error> {
        self.member(part).map(|_| look(&part.problem.borrow()))
    }

    /// A part's variables, in its own order, from a point `x` of the composite.
    ///
    /// # Errors
    /// If the part is of another composite, or `x` has the wrong length.
    pub fn variables<P>(&self, part: &Part<P>, x: &[f64]) -> Result<Vec<f64>, Error> {
        Error::check_length("the point `x`", self.start().len(), x.len())?;
        let indices = self.variables.indices(&self.member(part)?.place);
        Ok(indices.iter().map(|&index| x[index as usize]).collect())
    }

    /// The duals of a part's constraints, in its own order and in its own sense: for a part that is
    /// maximized, they are what a higher limit gains.
    ///
    /// # Errors
    /// If the part is of another composite, or the solution has another number of duals.
    pub fn duals<P>(&self, part: &Part<P>, solution: &Solution) -> Result<Vec<f64>, Error> {
        let is_turned = self.member(part)?.facts.is_negated != self.is_negated();
        let stack = self.stack();
        Error::check_length(
            "the solution's list of duals",
            stack.count(),
            solution.duals.len(),
        )?;
        let own = |dual: &f64| if is_turned { 0.0 - dual } else { *dual };
        Ok(solution.duals[stack.rows(part.index)]
            .iter()
            .map(own)
            .collect())
    }

    fn member<P>(&self, part: &Part<P>) -> Result<&Member<'a>, Error> {
        let is_it = |member: &&Member<'a>| {
            std::ptr::addr_eq(Rc::as_ptr(&member.problem), Rc::as_ptr(&part.problem))
        };
        self.members.get(part.index).filter(is_it).ok_or_else(|| {
            let name = Label::new(part.index, None).to_string();
            Error::invalid_structure(name, "it belongs to another composite")
        })
    }

    /// Takes note that a part may have changed. One that `was_lent` may even be another problem.
    fn read_member(&mut self, index: usize, was_lent: bool) -> Result<(), Error> {
        self.forget(false);
        let member = &mut self.members[index];
        let others = self.jacobian_entries - member.jacobian_entries();
        if member.read_again(was_lent)? {
            self.jacobian_entries = others + member.jacobian_entries();
            self.forget(true);
        }
        Pattern::check_size("the composite's Jacobian", self.jacobian_entries)
    }

    /// Drops what was derived from the parts' values, and their structure too if that `is_new`.
    fn forget(&mut self, is_new: bool) {
        self.facts.take();
        self.stack.take();
        self.samples.clear();
        self.work.forget();
        if is_new {
            self.layout.take();
            self.revision += 1;
        }
    }

    /// Takes the bounds of these parts, and checks that they meet the others'.
    fn read_bounds(&mut self, parts: std::ops::Range<usize>) -> Result<(), Error> {
        for member in &self.members[parts.clone()] {
            let problem = member.problem.borrow();
            let bounds = Bounds {
                lower: problem.lower(),
                upper: problem.upper(),
            };
            self.variables.set_bounds(&member.place, bounds);
        }
        self.members[parts].iter().try_for_each(|member| {
            let indices = self.variables.indices(&member.place);
            self.check_bounds(indices.iter().map(|&index| index as usize))
        })
    }

    fn check_bounds(&self, mut indices: impl Iterator<Item = usize>) -> Result<(), Error> {
        let Bounds { lower, upper } = self.variables.bounds();
        let Some(index) = indices.find(|&index| lower[index] > upper[index]) else {
            return Ok(());
        };
        let [below, above] = self.variables.tightest(index).map(|usage| match usage {
            Some(usage) => self.user(usage).label.to_string(),
            None => "the composite".to_owned(),
        });
        Err(Error::InvalidBounds {
            name: format!("x[{index}], bounded below by {below} and above by {above},"),
            lower: lower[index],
            upper: upper[index],
            rule: "the bounds on a shared variable must meet",
        })
    }

    /// The part that makes this use of a variable.
    fn user(&self, usage: usize) -> &Member<'a> {
        &self.members[self
            .members
            .partition_point(|member| member.place.uses.end <= usage)]
    }

    fn facts(&self) -> &Facts {
        self.facts.get_or_init(|| Facts::of_sum(&self.members))
    }

    fn stack(&self) -> &Stack {
        self.stack
            .get_or_init(|| Stack::new(&self.members, &self.variables))
    }
}

impl fmt::Debug for Composite<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Composite")
            .field("variables", &self.start().len())
            .field("parts", &self.members.len())
            .finish_non_exhaustive()
    }
}

impl<P> Part<P> {
    /// How many parts were added before this one.
    pub fn index(&self) -> usize {
        self.index
    }
}

impl<P> Clone for Part<P> {
    fn clone(&self) -> Self {
        Self {
            index: self.index,
            problem: self.problem.clone(),
        }
    }
}

impl<P> fmt::Debug for Part<P> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_tuple("Part").field(&self.index).finish()
    }
}
