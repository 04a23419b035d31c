//! The user's own functions, which kernels differentiate through num-dual.

use std::fmt;

use num_dual::{Dual64, HyperDual64};

/// One call in a model's source, with the data arguments of each time that `new` reached it.
trait Function: Send + Sync {
    fn evaluate(&self, record: usize, order: usize, arguments: &[f64], out: &mut [f64]);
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
    pub(crate) fn push<T: Copy + Send + Sync + 'static, const N: usize>(
        &mut self,
        call: Call<T, N>,
    ) {
        self.0.push(Box::new(call));
    }

    /// The value (`order` 0), the gradient (1) or the Hessian's upper triangle by rows (2).
    /// `record` counts from 1; with 0, for a branch not taken, the function is not run.
    pub fn call<const O: usize>(
        &self,
        function: usize,
        record: f64,
        order: usize,
        arguments: &[f64],
    ) -> [f64; O] {
        let mut out = [0.0; O];
        if record > 0.0 {
            self.0[function].evaluate(record as usize - 1, order, arguments, &mut out);
        }
        out
    }
}

/// A function of `N` maths arguments and the data `T`, at the three number types.
type Instances<T, const N: usize> = (
    fn([f64; N], T) -> f64,
    fn([Dual64; N], T) -> Dual64,
    fn([HyperDual64; N], T) -> HyperDual64,
);

/// Collects the data arguments of one call.
#[derive(Debug)]
pub struct Call<T, const N: usize> {
    records: Vec<T>,
    instances: Option<Instances<T, N>>,
}

impl<T, const N: usize> Default for Call<T, N> {
    fn default() -> Self {
        Self {
            records: Vec::new(),
            instances: None,
        }
    }
}

impl<T: Copy + Send + Sync + 'static, const N: usize> Call<T, N> {
    /// Keeps `data`, and returns its record for [`Functions::call`].
    pub fn record(
        &mut self,
        data: T,
        value: fn([f64; N], T) -> f64,
        first: fn([Dual64; N], T) -> Dual64,
        second: fn([HyperDual64; N], T) -> HyperDual64,
    ) -> f64 {
        if size_of::<T>() > 0 || self.records.is_empty() {
            self.records.push(data);
            self.instances = Some((value, first, second));
        }
        self.records.len() as f64
    }
}

impl<T: Copy + Send + Sync, const N: usize> Function for Call<T, N> {
    fn evaluate(&self, record: usize, order: usize, arguments: &[f64], out: &mut [f64]) {
        let (Some((value, first, second)), Some(&point)) =
            (self.instances, arguments.first_chunk::<N>())
        else {
            return;
        };
        let data = self.records[record];
        match order {
            // A dual's real part can differ in the last bit, so the value never comes from one.
            0 => out[0] = value(point, data),
            1 => {
                for (i, out) in out.iter_mut().enumerate() {
                    let mut seeded = point.map(Dual64::from_re);
                    seeded[i].eps = 1.0;
                    *out = first(seeded, data).eps;
                }
            }
            _ => {
                let pairs = (0..N).flat_map(|i| (i..N).map(move |j| (i, j)));
                for (out, (i, j)) in out.iter_mut().zip(pairs) {
                    let mut seeded = point.map(HyperDual64::from_re);
                    seeded[i].eps1 = 1.0;
                    seeded[j].eps2 = 1.0;
                    *out = second(seeded, data).eps1eps2;
                }
            }
        }
    }
}
