//! What one entry of a `var`, `param` or `constraint` can be.

/// A number, a vector, or a matrix by rows.
pub trait Entry: Copy {
    /// The extents within one entry.
    const SHAPE: &[usize];

    /// The entry whose numbers, in row-major order, are `number(0)`, `number(1)` and so on.
    fn from_fn(number: impl Fn(usize) -> f64) -> Self;

    /// The numbers of some entries.
    fn flatten(entries: &[Self]) -> &[f64];

    /// Its own numbers.
    #[inline(always)]
    fn numbers(&self) -> &[f64] {
        Self::flatten(std::slice::from_ref(self))
    }

    /// The entries with these numbers.
    fn collect(numbers: &[f64]) -> Vec<Self> {
        let entries = numbers.chunks_exact(Self::SHAPE.iter().product());
        entries.map(|entry| Self::from_fn(|at| entry[at])).collect()
    }
}

impl Entry for f64 {
    const SHAPE: &[usize] = &[];

    fn from_fn(number: impl Fn(usize) -> f64) -> Self {
        number(0)
    }

    #[inline(always)]
    fn flatten(entries: &[Self]) -> &[f64] {
        entries
    }

    fn collect(numbers: &[f64]) -> Vec<Self> {
        numbers.to_vec()
    }
}

impl<const N: usize> Entry for [f64; N] {
    const SHAPE: &[usize] = &[N];

    fn from_fn(number: impl Fn(usize) -> f64) -> Self {
        std::array::from_fn(number)
    }

    fn flatten(entries: &[Self]) -> &[f64] {
        entries.as_flattened()
    }
}

impl<const R: usize, const C: usize> Entry for [[f64; C]; R] {
    const SHAPE: &[usize] = &[R, C];

    fn from_fn(number: impl Fn(usize) -> f64) -> Self {
        std::array::from_fn(|row| std::array::from_fn(|column| number(row * C + column)))
    }

    fn flatten(entries: &[Self]) -> &[f64] {
        entries.as_flattened().as_flattened()
    }
}
