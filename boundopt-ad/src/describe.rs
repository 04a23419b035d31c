//! A report of what the macro and `new` found in a model.

use std::fmt;

use boundopt_core::sparse::Pattern;

use crate::compiled::Compiled;
use crate::program::{Program, Space};
use crate::structure::{Degree, Role, Structure};

/// What [`Model::describe`](crate::Model::describe) reports. Print it, or read its fields.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Description {
    /// What was known at compile time.
    pub structure: Structure,
    /// The `var` statements.
    pub variables: Vec<Declaration>,
    /// The `param` statements.
    pub parameters: Vec<Declaration>,
    /// The `constraint` statements.
    pub constraints: Vec<Declaration>,
    /// The terms, in the order of their lines.
    pub terms: Vec<TermDescription>,
    /// The entries of the Hessian's sparse part, in both triangles. With constraints, the
    /// Hessian is that of the Lagrangian.
    pub hessian_nonzeros: usize,
    /// The greatest distance of such an entry from the diagonal.
    pub bandwidth: usize,
    /// The rows of `J` in the Hessian's part `Jᵀ W J`.
    pub low_rank_rows: usize,
    /// The entries of that `J`.
    pub low_rank_nonzeros: usize,
    /// The entries of the constraints' Jacobian.
    pub jacobian_nonzeros: usize,
}

/// A `var`, `param` or `constraint`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Declaration {
    /// Its name.
    pub name: &'static str,
    /// Its source line.
    pub line: u32,
    /// The extent of each dimension; empty for a scalar.
    pub shape: Vec<usize>,
    /// Its number of entries.
    pub length: usize,
}

/// One formula, repeated over elements.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct TermDescription {
    /// Its source, cut short if long.
    pub text: &'static str,
    /// Its source line.
    pub line: u32,
    /// Whether it is linear, quadratic or general in the variables.
    pub degree: Degree,
    /// How many times it is repeated.
    pub elements: usize,
    /// How many variables, parameters and inner sums each element reads.
    pub slots: usize,
    /// What it is added to: `minimize`, `maximize`, a constraint's name, or an inner sum.
    pub part_of: &'static str,
}

impl Compiled {
    pub(crate) fn describe(&self) -> Description {
        let program = self.program();
        let declarations = |role: Role| {
            let declare = |space: &Space| Declaration {
                name: space.site.text,
                line: space.site.line,
                shape: space.shape.clone(),
                length: space.length,
            };
            program.with_role(role).map(declare).collect()
        };
        let sparse = self.plan().hessian.fixed.sparse().pattern();
        let rows = (0..sparse.rows()).map(|row| (row, sparse.row(row)));
        let diagonal = rows
            .clone()
            .filter(|&(row, columns)| columns.first() == Some(&(row as u32)))
            .count();
        let low_rank = self
            .plan()
            .hessian
            .fixed
            .low_rank()
            .map(|part| &**part.rows().pattern());
        Description {
            structure: program.structure,
            variables: declarations(Role::Variable),
            parameters: declarations(Role::Parameter),
            constraints: declarations(Role::Constraint),
            terms: terms(program),
            hessian_nonzeros: 2 * sparse.entries() - diagonal,
            bandwidth: rows
                .filter_map(|(row, columns)| Some(*columns.last()? as usize - row))
                .max()
                .unwrap_or(0),
            low_rank_rows: low_rank.map_or(0, Pattern::rows),
            low_rank_nonzeros: low_rank.map_or(0, Pattern::entries),
            jacobian_nonzeros: self
                .plan()
                .jacobian
                .as_ref()
                .map_or(0, |plan| plan.template.values().len()),
        }
    }
}

fn terms(program: &Program) -> Vec<TermDescription> {
    let mut degrees = vec![Degree::Linear; program.spaces.len()];
    let mut terms: Vec<TermDescription> = Vec::new();
    for &id in &program.order {
        let space = &program.spaces[id];
        let formulas = space.terms.iter().map(|term| {
            (
                term.formula.site,
                term.formula.degree,
                term.elements(),
                term.slots.len(),
            )
        });
        let linear = space
            .linear
            .iter()
            .map(|linear| (linear.site, degrees[linear.source], linear.elements, 1));
        let mut highest = Degree::Constant;
        for (site, degree, elements, slots) in formulas.chain(linear) {
            highest = highest.max(degree);
            // The multiplications of a `product` have no source of their own.
            if site.line != 0 {
                terms.push(TermDescription {
                    text: site.text,
                    line: site.line,
                    degree,
                    elements,
                    slots,
                    part_of: space.site.text,
                });
            }
        }
        degrees[id] = highest;
    }
    terms.sort_by_key(|term| term.line);
    terms
}

fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

impl fmt::Display for Description {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Structure {
            name,
            maximizes,
            objective,
            ..
        } = self.structure;
        writeln!(
            f,
            "{name}: {} a {objective} objective",
            if maximizes { "maximize" } else { "minimize" }
        )?;
        for (label, declarations) in [
            ("variable", &self.variables),
            ("parameter", &self.parameters),
            ("constraint", &self.constraints),
        ] {
            if !declarations.is_empty() {
                let total: usize = declarations
                    .iter()
                    .map(|declaration| declaration.length)
                    .sum();
                let names: Vec<String> = declarations.iter().map(Declaration::to_string).collect();
                writeln!(f, "  {}: {}", counted(total, label), names.join(", "))?;
            }
        }
        writeln!(
            f,
            "  {:<9} {:<9} {:>9} {:>5}  term",
            "source", "degree", "elements", "slots"
        )?;
        for term in &self.terms {
            write!(
                f,
                "  line {:<4} {:<9} {:>9} {:>5}  {}",
                term.line, term.degree, term.elements, term.slots, term.text
            )?;
            match term.part_of {
                "minimize" | "maximize" => writeln!(f)?,
                owner if owner.contains(' ') || owner.contains('(') => {
                    writeln!(f, "  (in an inner sum)")?
                }
                owner => writeln!(f, "  (in {owner})")?,
            }
        }
        write!(
            f,
            "  Hessian: {} nonzeros, bandwidth {}, low-rank part of {}",
            self.hessian_nonzeros,
            self.bandwidth,
            counted(self.low_rank_rows, "row")
        )?;
        if self.low_rank_rows > 0 {
            write!(f, " with {} nonzeros", self.low_rank_nonzeros)?;
        }
        if !self.constraints.is_empty() {
            write!(f, "\n  Jacobian: {} nonzeros", self.jacobian_nonzeros)?;
        }
        Ok(())
    }
}

impl fmt::Display for Declaration {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name)?;
        if self.shape.is_empty() {
            Ok(())
        } else {
            write!(f, "{:?}", self.shape)
        }
    }
}
