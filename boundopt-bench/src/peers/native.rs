//! The boundary to a peer's shared library, as `peers/peer.h` defines it.
//!
//! A peer calls back on the thread that called it, one call at a time, with the context that it
//! was given and with arrays of the lengths that the header states. Each `unsafe` rests on that.
#![allow(unsafe_code)]

use std::ffi::{CString, c_char, c_int, c_void};
use std::path::Path;
use std::sync::Arc;
use std::{ptr, slice};

use anyhow::{Context, Result, ensure};
use boundopt::Problem;
use boundopt::sparse::{Pattern, SparseMatrix};

use super::curvature::PeerHessian;
use super::movable::Movable;
use super::referee::Referee;
use super::statement::Statement;

#[repr(C)]
struct PeerProblem {
    n: c_int,
    has_constant_hessian: c_int,
    lower: *const f64,
    upper: *const f64,
    x: *mut f64,
    options: *const c_char,
    starts: *const c_int,
    columns: *const c_int,
    context: *mut c_void,
    value: unsafe extern "C" fn(*mut c_void, *const f64) -> f64,
    gradient: unsafe extern "C" fn(*mut c_void, *const f64, *mut f64),
    value_and_gradient: unsafe extern "C" fn(*mut c_void, *const f64, *mut f64) -> f64,
    hessian: unsafe extern "C" fn(*mut c_void, *const f64, *mut f64),
    product: unsafe extern "C" fn(*mut c_void, *const f64, *mut f64),
    is_finished: unsafe extern "C" fn(*mut c_void, *const f64) -> c_int,
    m: c_int,
    constraint_lower: *const f64,
    constraint_upper: *const f64,
    jacobian_starts: *const c_int,
    jacobian_columns: *const c_int,
    constraints: unsafe extern "C" fn(*mut c_void, *const f64, *mut f64),
    jacobian: unsafe extern "C" fn(*mut c_void, *const f64, *mut f64),
    lagrangian_hessian: unsafe extern "C" fn(*mut c_void, *const f64, f64, *const f64, *mut f64),
    model: *const c_char,
    data: *mut f64,
    data_length: c_int,
    begin: unsafe extern "C" fn(*mut c_void, f64) -> c_int,
}

/// A peer's library. It stays loaded until the process ends, as MPI requires.
#[derive(Clone, Copy, Debug)]
pub(super) struct Library(unsafe extern "C" fn(*const PeerProblem));

/// What the callbacks work on.
struct Callee<'a> {
    n: usize,
    points: Movable,
    problem: &'a mut dyn Problem,
    hessian: Option<&'a mut PeerHessian>,
    jacobian: SparseMatrix,
    referee: Referee,
    /// Whether a peer's own statement of the model is right, as far as is known.
    agreement: Result<()>,
}

impl Library {
    pub(super) fn load(path: &Path) -> Result<Self> {
        let load = || -> Result<Self> {
            // SAFETY: the file is one that `install.sh` built against `peer.h`.
            let library = unsafe { libloading::Library::new(path) }?;
            Ok(Self(*unsafe {
                Box::leak(Box::new(library)).get(b"peer_solve")
            }?))
        };
        load().with_context(|| format!("cannot load {}", path.display()))
    }

    /// Runs the peer under the referee that `start_clock` makes, and hands that back.
    pub(super) fn solve(
        self,
        problem: &mut dyn Problem,
        hessian: Option<&mut PeerHessian>,
        options: &str,
        statement: Option<Statement>,
        start_clock: impl FnOnce() -> Referee,
    ) -> Result<Referee> {
        let points = Movable::new(problem, problem.start().to_vec());
        let [lower, upper, mut x] =
            [problem.lower(), problem.upper(), problem.start()].map(|whole| points.restrict(whole));
        let options = CString::new(options)?;
        let (starts, columns): (*const c_int, *const c_int) = match &hessian {
            Some(it) if !it.starts.is_empty() => (it.starts.as_ptr(), it.columns.as_ptr()),
            _ => (ptr::null(), ptr::null()),
        };
        let (ranges, slopes) = match problem.constraints() {
            Some(it) => (
                [it.lower, it.upper].map(<[f64]>::to_vec),
                it.jacobian.clone(),
            ),
            None => (
                Default::default(),
                SparseMatrix::zeros(Pattern::from_compressed(0, vec![0], Vec::new())?),
            ),
        };
        let m = slopes.rows();
        ensure!(
            m == 0 || x.len() == problem.start().len(),
            "a peer takes constraints or fixed variables, but not both"
        );
        let pattern = Arc::clone(slopes.pattern());
        let model = CString::new(statement.map_or("", |it| it.model))?;
        let mut data = statement.map_or_else(Vec::new, |it| (it.data)());
        let has_constant_hessian: c_int = (m == 0 && problem.has_constant_hessian()).into();
        let mut callee = Callee {
            n: x.len(),
            points,
            problem,
            hessian,
            jacobian: slopes,
            agreement: Ok(()),
            referee: start_clock(),
        };
        let view = PeerProblem {
            n: x.len().try_into()?,
            has_constant_hessian,
            lower: lower.as_ptr(),
            upper: upper.as_ptr(),
            x: x.as_mut_ptr(),
            options: options.as_ptr(),
            starts,
            columns,
            context: (&raw mut callee).cast(),
            value,
            gradient,
            value_and_gradient,
            hessian: evaluate_hessian,
            product,
            is_finished,
            m: m.try_into()?,
            constraint_lower: ranges[0].as_ptr(),
            constraint_upper: ranges[1].as_ptr(),
            jacobian_starts: pattern.starts().as_ptr().cast(),
            jacobian_columns: pattern.indices().as_ptr().cast(),
            constraints,
            jacobian,
            lagrangian_hessian,
            model: model.as_ptr(),
            data: data.as_mut_ptr(),
            data_length: data.len().try_into()?,
            begin,
        };
        // SAFETY: every pointer in the view outlives the call.
        unsafe { self.0(&view) };
        callee.agreement.map(|()| callee.referee)
    }
}

/// The callee and the input vector of a callback.
unsafe fn enter<'a>(context: *mut c_void, x: *const f64) -> (&'a mut Callee<'a>, &'a [f64]) {
    let callee: &mut Callee<'_> = unsafe { &mut *context.cast() };
    let x = unsafe { slice::from_raw_parts(x, callee.n) };
    (callee, x)
}

/// A callback's output, which is empty if it is null.
unsafe fn output<'a>(values: *mut f64, length: usize) -> &'a mut [f64] {
    if values.is_null() {
        return &mut [];
    }
    unsafe { slice::from_raw_parts_mut(values, length) }
}

unsafe extern "C" fn value(context: *mut c_void, x: *const f64) -> f64 {
    let (callee, x) = unsafe { enter(context, x) };
    callee.problem.value(callee.points.expand(x))
}

unsafe extern "C" fn gradient(context: *mut c_void, x: *const f64, out: *mut f64) {
    let (callee, x) = unsafe { enter(context, x) };
    let out = unsafe { output(out, x.len()) };
    (callee.points).apply(x, out, |x, out| callee.problem.gradient(x, out));
}

unsafe extern "C" fn value_and_gradient(context: *mut c_void, x: *const f64, out: *mut f64) -> f64 {
    let (callee, x) = unsafe { enter(context, x) };
    let out = unsafe { output(out, x.len()) };
    (callee.points).apply(x, out, |x, out| callee.problem.value_and_gradient(x, out))
}

unsafe extern "C" fn evaluate_hessian(context: *mut c_void, x: *const f64, out: *mut f64) {
    let (callee, x) = unsafe { enter(context, x) };
    if let Some(hessian) = &mut callee.hessian {
        let values = unsafe { output(out, hessian.columns.len()) };
        hessian.evaluate(callee.problem, callee.points.expand(x), values);
    }
}

unsafe extern "C" fn product(context: *mut c_void, direction: *const f64, out: *mut f64) {
    let (callee, direction) = unsafe { enter(context, direction) };
    if let Some(hessian) = &mut callee.hessian {
        hessian.product(direction, unsafe { output(out, direction.len()) });
    }
}

unsafe extern "C" fn is_finished(context: *mut c_void, x: *const f64) -> c_int {
    let (callee, x) = unsafe { enter(context, x) };
    callee
        .referee
        .is_finished(callee.problem, callee.points.expand(x))
        .into()
}

unsafe extern "C" fn constraints(context: *mut c_void, x: *const f64, out: *mut f64) {
    let (callee, x) = unsafe { enter(context, x) };
    let values = unsafe { output(out, callee.jacobian.rows()) };
    callee.problem.constraint_values(x, values);
}

unsafe extern "C" fn jacobian(context: *mut c_void, x: *const f64, out: *mut f64) {
    let (callee, x) = unsafe { enter(context, x) };
    callee.problem.jacobian(x, &mut callee.jacobian);
    let values = callee.jacobian.values();
    unsafe { output(out, values.len()) }.copy_from_slice(values);
}

unsafe extern "C" fn lagrangian_hessian(
    context: *mut c_void,
    x: *const f64,
    weight: f64,
    duals: *const f64,
    out: *mut f64,
) {
    let (callee, x) = unsafe { enter(context, x) };
    let duals = unsafe { slice::from_raw_parts(duals, callee.jacobian.rows()) };
    if let Some(hessian) = &mut callee.hessian {
        let values = unsafe { output(out, hessian.columns.len()) };
        hessian.evaluate_lagrangian(callee.problem, x, weight, duals, values);
    }
}

unsafe extern "C" fn begin(context: *mut c_void, objective: f64) -> c_int {
    let callee: &mut Callee<'_> = unsafe { &mut *context.cast() };
    callee.agreement = callee.referee.begin(objective);
    callee.agreement.is_ok().into()
}
