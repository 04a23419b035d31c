//! The user's own functions, which kernels differentiate by dual numbers.

mod dual;
mod dual_traits;
pub mod given;

use std::fmt;

use boundopt_core::Error;
use boundopt_core::sparse::memory::{self, Grow};
use boundopt_graph::pair;

use dual::VectorDual;

/// `ToOwned` cannot fail, so room for the copies of borrowed data is checked ahead: this many bytes,
/// for each so many records.
const ROOM_FOR_COPIES: usize = 1 << 25;
const RECORDS_A_CHECK: usize = 256;

/// One call in a model's source, with the data arguments of each time that `new` reached it.
trait Function: Send + Sync {
    fn evaluate(&self, record: usize, request: Request<'_>, out: &mut [f64]);
}

/// What a function is asked for.
#[derive(Clone, Copy)]
pub(crate) struct Request<'a> {
    /// 0 for the value, 1 for the first derivatives, 2 for the second.
    pub(crate) order: usize,
    pub(crate) arguments: &'a [f64],
    /// The number of leading arguments that derivatives are taken by.
    pub(crate) active: usize,
}

/// Every call in a model's source.
#[derive(Default)]
pub struct Functions(Vec<Box<dyn Function>>);

impl fmt::Debug for Functions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} functions", self.0.len())
    }
}

impl Functions {
    pub(crate) fn push<T: Send + Sync + 'static, const K: usize>(&mut self, call: Call<T, K>) {
        self.0.push(Box::new(call));
    }

    /// The results (`order` 0), their derivatives by each argument (1), or by each
    /// [`pair`] of them (2). `record` counts from 1; with 0, for a branch not taken, the
    /// function is not run.
    pub fn call<const O: usize>(
        &self,
        function: usize,
        record: f64,
        order: usize,
        arguments: &[f64],
    ) -> [f64; O] {
        let mut out = [0.0; O];
        let request = Request {
            order,
            arguments,
            active: arguments.len(),
        };
        self.call_into(function, record, request, &mut out);
        out
    }

    pub(crate) fn call_into(
        &self,
        function: usize,
        record: f64,
        request: Request<'_>,
        out: &mut [f64],
    ) {
        if record > 0.0 {
            self.0[function].evaluate(record as usize - 1, request, out);
        } else {
            out.fill(0.0);
        }
    }
}

/// A function at one number type: of its maths arguments, flat, and its data. It has `K` results.
type Code<D, T, const K: usize> = fn(&[D], &T) -> [D; K];

/// Runs a function for the derivatives of one order.
type Differentiate<T> = Box<dyn Fn(Request<'_>, &T, &mut [f64]) + Send + Sync>;

/// A function at a dual number with so many lanes.
struct Instance<T> {
    order: usize,
    lanes: usize,
    differentiate: Differentiate<T>,
}

/// Collects the data arguments of one call, and its code.
pub struct Call<T, const K: usize> {
    records: Vec<T>,
    value: Option<Code<f64, T, K>>,
    /// Those of each order are narrowest first.
    instances: Vec<Instance<T>>,
}

impl<T, const K: usize> fmt::Debug for Call<T, K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "a call with {} records", self.records.len())
    }
}

impl<T, const K: usize> Default for Call<T, K> {
    fn default() -> Self {
        Self {
            records: Vec::new(),
            value: None,
            instances: Vec::new(),
        }
    }
}

impl<T: Send + Sync + 'static, const K: usize> Call<T, K> {
    /// Keeps `data`, and returns its record for [`Functions::call`].
    pub fn record(&mut self, data: T) -> Result<f64, Error> {
        if size_of::<T>() > 0 || self.records.is_empty() {
            self.records.try_push(data)?;
        }
        if std::mem::needs_drop::<T>() && self.records.len().is_multiple_of(RECORDS_A_CHECK) {
            memory::check::<u8>(ROOM_FOR_COPIES)?;
        }
        Ok(self.records.len() as f64)
    }

    /// Takes the function at `f64`. If that is new, its derivatives are to follow.
    pub fn define(&mut self, value: Code<f64, T, K>) -> bool {
        self.value.replace(value).is_none()
    }

    /// Takes the function at a dual number: for first derivatives if `H` is 0, else for second.
    pub fn differentiate<const N: usize, const H: usize>(
        &mut self,
        code: Code<VectorDual<N, H>, T, K>,
    ) {
        if VectorDual::<N, H>::IS_WIDE && !crate::simd::is_wide() {
            return;
        }
        self.instances.push(Instance {
            order: if H == 0 { 1 } else { 2 },
            lanes: N,
            differentiate: Box::new(move |request, data, out| {
                for_each_group::<N>(request, |seeded| pass(code, request, data, seeded, out));
            }),
        });
    }
}

/// Visits the arguments to seed in each pass, in rising order. One pass serves if they fit the
/// lanes. Otherwise second derivatives take a pass for each two groups of half as many.
fn for_each_group<const N: usize>(request: Request<'_>, mut visit: impl FnMut(&[usize])) {
    let active = request.active;
    let mut visit_all = |arguments: &mut dyn Iterator<Item = usize>| {
        let mut seeded = [0; N];
        let count = seeded
            .iter_mut()
            .zip(arguments)
            .map(|(lane, argument)| *lane = argument)
            .count();
        visit(&seeded[..count]);
    };
    if request.order == 1 || active <= N {
        return (0..active)
            .step_by(N)
            .for_each(|from| visit_all(&mut (from..active)));
    }
    let half = N / 2;
    for late in (half..active).step_by(half) {
        for early in (0..late).step_by(half) {
            visit_all(&mut (early..early + half).chain(late..active.min(late + half)));
        }
    }
}

/// Runs the function once, and writes its derivatives by the `seeded` arguments.
fn pass<T, const K: usize, const N: usize, const H: usize>(
    code: Code<VectorDual<N, H>, T, K>,
    request: Request<'_>,
    data: &T,
    seeded: &[usize],
    out: &mut [f64],
) {
    let count = request.arguments.len();
    let mut few = [VectorDual::constant(0.0); N];
    let mut many = Vec::new();
    let duals = few.get_mut(..count).unwrap_or_else(|| {
        many.resize(count, VectorDual::constant(0.0));
        &mut many
    });
    for (dual, &value) in duals.iter_mut().zip(request.arguments) {
        dual.re = value;
    }
    for (lane, &argument) in seeded.iter().enumerate() {
        duals[argument].first[lane] = 1.0;
    }
    for (part, result) in code(duals, data).iter().enumerate() {
        for (j, &late) in seeded.iter().enumerate() {
            if H == 0 {
                out[late * K + part] = result.first[j];
                continue;
            }
            for (i, &early) in seeded[..=j].iter().enumerate() {
                out[pair(early, late) * K + part] = result.second[pair(i, j)];
            }
        }
    }
}

impl<T: Send + Sync, const K: usize> Function for Call<T, K> {
    fn evaluate(&self, record: usize, request: Request<'_>, out: &mut [f64]) {
        let data = &self.records[record];
        // A dual's real part can differ in the last bit, so the value never comes from one.
        if let (0, Some(value)) = (request.order, self.value) {
            return out.copy_from_slice(&value(request.arguments, data));
        }
        let mut instances = self
            .instances
            .iter()
            .filter(|instance| instance.order == request.order);
        let fitting = instances
            .clone()
            .find(|instance| instance.lanes >= request.active);
        if let Some(instance) = fitting.or_else(|| instances.next_back()) {
            (instance.differentiate)(request, data, out);
        }
    }
}
