//! Recording a call that takes a whole `var`, whose number of slots is known only in `new`.
//!
//! Its first slot holds the call's record, and the others the arguments, with the parameters
//! last. Its data are the function's number, and the number of arguments before the parameters.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use boundopt_core::Error;
use boundopt_core::sparse::memory;
use boundopt_graph::{call_cost, pair};

use super::{Builder, Recorder};
use crate::function::{Functions, Request};
use crate::structure::{Degree, Derivatives, Formula, Role, Site};
use crate::term::{Code, Kernel};

/// The most second derivatives of one call: those of one result by 2,047 arguments.
const MAX_CURVATURES: usize = 1 << 21;

/// The most that each takes to plan, in many small allocations that cannot fail one by one.
const CURVATURE_BYTES: usize = 600;

/// What the macro knows of such a call.
#[derive(Debug)]
pub struct DenseCall {
    /// Its source.
    pub site: Site,
    /// The function's number.
    pub function: usize,
    /// The space of the results, and their number.
    pub target: usize,
    /// See `target`.
    pub results: usize,
    /// The space of the record and the arguments of fixed size, and how many numbers those are.
    pub given: usize,
    /// See `given`.
    pub given_length: usize,
    /// The spaces that are passed whole, with the parameters last.
    pub whole: &'static [usize],
}

/// Collects the elements of one such call.
#[derive(Debug)]
pub struct DenseCallRecorder {
    call: &'static DenseCall,
    /// The recorder, an element's indices, and its data. They are made at the first element.
    state: Option<(Recorder, Vec<u32>, [f64; 2])>,
}

impl DenseCallRecorder {
    /// A recorder with no elements.
    pub fn new(call: &'static DenseCall) -> Self {
        Self { call, state: None }
    }

    /// Adds an element whose given numbers start at the row `given`, and returns its results' row.
    pub fn push(&mut self, builder: &mut Builder, given: u32) -> Result<u32, Error> {
        let (recorder, indices, data) = match &mut self.state {
            Some(state) => state,
            empty => empty.insert(start(self.call, builder)?),
        };
        indices[0] = builder.rows(self.call.target, self.call.results)?;
        for (index, row) in indices[1..=self.call.given_length].iter_mut().zip(given..) {
            *index = row;
        }
        recorder.push(builder, indices, data)?;
        Ok(indices[0])
    }

    /// Hands the term to the model.
    pub fn finish(self, builder: &mut Builder) -> Result<(), Error> {
        self.state
            .map_or(Ok(()), |(recorder, ..)| recorder.finish(builder))
    }
}

fn start(
    call: &'static DenseCall,
    builder: &Builder,
) -> Result<(Recorder, Vec<u32>, [f64; 2]), Error> {
    let mut active = call.given_length - 1;
    let mut all = active;
    for space in call.whole.iter().map(|&id| &builder.spaces[id]) {
        all += space.length;
        active += if space.place.role == Role::Variable {
            space.length
        } else {
            0
        };
    }
    if pair(0, all).saturating_mul(call.results) > MAX_CURVATURES {
        let name = format!("the call {}, which takes {all} numbers,", call.site);
        return Err(Error::too_large(name, MAX_CURVATURES, "second derivatives"));
    }
    memory::check::<u8>(pair(0, all) * call.results * CURVATURE_BYTES)
        .map_err(|exhausted| exhausted.storing(format_args!("the call {}", call.site)))?;
    let mut spaces = vec![call.target];
    spaces.resize(1 + call.given_length, call.given);
    let mut indices = vec![0; spaces.len()];
    for &id in call.whole {
        indices.extend(0..builder.spaces[id].length as u32);
        spaces.resize(indices.len(), id);
    }
    let recorder = Recorder::new(formula(call, active, all), &spaces);
    Ok((recorder, indices, [call.function as f64, active as f64]))
}

/// The tables of a formula. Those for fewer arguments are their leading parts.
#[derive(Clone, Copy)]
struct Tables {
    inputs: &'static [usize],
    first: &'static [[usize; 2]],
    second: &'static [[usize; 3]],
}

/// Formulas live as long as the program, so each is made once, and they share their tables.
struct Formulas {
    /// By the number of results, and a power of two that bounds the number of arguments.
    tables: BTreeMap<(usize, usize), Tables>,
    /// By the call's address, and the numbers of active arguments and of all.
    made: BTreeMap<(usize, usize, usize), &'static Formula>,
}

static FORMULAS: Mutex<Formulas> = Mutex::new(Formulas {
    tables: BTreeMap::new(),
    made: BTreeMap::new(),
});

fn formula(call: &'static DenseCall, active: usize, all: usize) -> &'static Formula {
    let Formulas { tables, made } = &mut *FORMULAS.lock().unwrap_or_else(PoisonError::into_inner);
    let key = (std::ptr::from_ref(call).addr(), active, all);
    made.entry(key).or_insert_with(|| {
        let capacity = all.next_power_of_two();
        let tables = *tables
            .entry((call.results, capacity))
            .or_insert_with(|| Tables::new(call.results, capacity));
        Box::leak(Box::new(Formula {
            site: call.site,
            degree: Degree::General,
            homogeneous_degree: None,
            data: vec![call.site; 2].leak(),
            value: tables.kernel(all, call.results, run::<0, false>),
            by_variables: tables.derivatives::<false>(call.results, active, all),
            by_parameters: (active < all)
                .then(|| tables.derivatives::<true>(call.results, all, all)),
        }))
    })
}

impl Tables {
    fn new(results: usize, arguments: usize) -> Self {
        let parts = move |place: usize| -> Range<usize> { place * results..(place + 1) * results };
        let first = (0..arguments).flat_map(|i| parts(i).map(move |output| [1 + i, output]));
        let pairs = (0..arguments).flat_map(|j| (0..=j).map(move |i| (i, j)));
        let second =
            pairs.flat_map(|(i, j)| parts(pair(i, j)).map(move |output| [1 + i, 1 + j, output]));
        Self {
            inputs: Vec::from_iter(0..arguments + 3).leak(),
            first: Vec::from_iter(first).leak(),
            second: Vec::from_iter(second).leak(),
        }
    }

    fn kernel(
        self,
        arguments: usize,
        outputs: usize,
        code: fn(&[f64], &mut [f64], &Functions),
    ) -> Kernel {
        Kernel {
            inputs: &self.inputs[..arguments + 3],
            outputs,
            code: Code::Scalar(code),
        }
    }

    fn derivatives<const BY_ALL: bool>(
        self,
        results: usize,
        active: usize,
        all: usize,
    ) -> Derivatives {
        let slopes = active * results;
        let curvatures = pair(0, active) * results;
        Derivatives {
            first: &self.first[..slopes],
            second: &self.second[..curvatures],
            first_is_fixed: false,
            has_flat_piece: false,
            second_is_fixed: false,
            gradient_and_value: self.kernel(all, slopes + results, run_with_value::<BY_ALL>),
            gradient: Some(self.kernel(all, slopes, run::<1, BY_ALL>)),
            hessian: self.kernel(all, curvatures, run::<2, BY_ALL>),
            convex: None,
            costs: [1, 2].map(|order| call_cost(order, active)),
        }
    }
}

fn run<const ORDER: usize, const BY_ALL: bool>(
    inputs: &[f64],
    outputs: &mut [f64],
    functions: &Functions,
) {
    if let [record, arguments @ .., function, active] = inputs {
        let active = if BY_ALL {
            arguments.len()
        } else {
            *active as usize
        };
        let request = Request {
            order: ORDER,
            arguments,
            active,
        };
        functions.call_into(*function as usize, *record, request, outputs);
    }
}

fn run_with_value<const BY_ALL: bool>(inputs: &[f64], outputs: &mut [f64], functions: &Functions) {
    let active = if BY_ALL {
        inputs.len() - 3
    } else {
        inputs[inputs.len() - 1] as usize
    };
    let (slopes, values) = outputs.split_at_mut(outputs.len() / (active + 1) * active);
    run::<1, BY_ALL>(inputs, slopes, functions);
    run::<0, BY_ALL>(inputs, values, functions);
}
