//! basin's L-BFGS-B behind the interface of `peer.h`. The options are the number of pairs.

use std::convert::Infallible;
use std::ffi::{CStr, c_char, c_int, c_void};

use basin::{
    BoxBounds, ConstraintDescription, ConstraintSet, Constraints, CostFunction, Executor,
    FirstOrderState, Gradient, Lbfgsb, State, StepOutcome,
};

/// `struct peer_problem`.
#[repr(C)]
pub struct PeerProblem {
    n: c_int,
    has_constant_hessian: c_int,
    lower: *const f64,
    upper: *const f64,
    x: *mut f64,
    options: *const c_char,
    pattern: [*const c_int; 2],
    context: *mut c_void,
    value: extern "C" fn(*mut c_void, *const f64) -> f64,
    gradient: extern "C" fn(*mut c_void, *const f64, *mut f64),
    value_and_gradient: extern "C" fn(*mut c_void, *const f64, *mut f64) -> f64,
    curvature: [*const c_void; 2],
    is_finished: extern "C" fn(*mut c_void, *const f64) -> c_int,
}

struct Adapter<'a> {
    peer: &'a PeerProblem,
    lower: Vec<f64>,
    upper: Vec<f64>,
}

impl Constraints for Adapter<'_> {
    type Set = ConstraintSet<BoxBounds<Vec<f64>>>;

    fn constraints(&self) -> <Self::Set as ConstraintDescription>::Borrowed<'_> {
        ConstraintSet::new().with_bounds(BoxBounds::new(Some(&self.lower), Some(&self.upper)))
    }
}

impl CostFunction for Adapter<'_> {
    type Param = Vec<f64>;
    type Output = f64;
    type Error = Infallible;

    fn cost(&self, x: &Vec<f64>) -> Result<f64, Infallible> {
        Ok((self.peer.value)(self.peer.context, x.as_ptr()))
    }
}

impl Gradient for Adapter<'_> {
    type Gradient = Vec<f64>;

    fn gradient(&self, x: &Vec<f64>) -> Result<Vec<f64>, Infallible> {
        let mut gradient = vec![0.0; x.len()];
        (self.peer.gradient)(self.peer.context, x.as_ptr(), gradient.as_mut_ptr());
        Ok(gradient)
    }

    fn cost_and_gradient(&self, x: &Vec<f64>) -> Result<(f64, Vec<f64>), Infallible> {
        let mut gradient: Vec<f64> = Vec::new();
        Ok((self.cost_and_gradient_into(x, &mut gradient)?, gradient))
    }

    fn cost_and_gradient_into(&self, x: &Vec<f64>, out: &mut Vec<f64>) -> Result<f64, Infallible> {
        out.resize(x.len(), 0.0);
        Ok((self.peer.value_and_gradient)(
            self.peer.context,
            x.as_ptr(),
            out.as_mut_ptr(),
        ))
    }
}

/// Iterates until `is_finished` says so, or the solver gives up.
///
/// # Safety
/// The problem's pointers must be as `peer.h` describes them.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn peer_solve(peer: &PeerProblem) {
    // SAFETY: the three arrays have `n` entries, and the options end in a zero byte.
    let ([lower, upper, start], options) = unsafe {
        let copy =
            |values: *const f64| std::slice::from_raw_parts(values, peer.n as usize).to_vec();
        (
            [peer.lower, peer.upper, peer.x].map(copy),
            CStr::from_ptr(peer.options),
        )
    };
    let Ok(pairs) = options.to_string_lossy().parse() else {
        return;
    };
    let solver = Lbfgsb::new()
        .with_m_capacity(pairs)
        .with_absolute_projected_gradient_tolerance(None);
    let adapter = Adapter { peer, lower, upper };
    let Ok(mut stepper) = Executor::new(adapter, solver, FirstOrderState::new(start))
        .max_iter(u64::MAX)
        .into_stepper()
    else {
        return;
    };
    let mut goes_on = true;
    while (peer.is_finished)(peer.context, stepper.state().param().as_ptr()) == 0 && goes_on {
        goes_on = matches!(stepper.step(), Ok(StepOutcome::Continue));
    }
}
