//! Conversions between [`Array`] and the arrays of `ndarray`.

use ndarray::{ArrayBase, Data, Dim, Dimension, IntoDimension};

use super::Array;

/// Moves the values, with no copy.
impl<const RANK: usize> From<Array<RANK>> for ndarray::Array<f64, Dim<[usize; RANK]>>
where
    [usize; RANK]: IntoDimension<Dim = Dim<[usize; RANK]>>,
    Dim<[usize; RANK]>: Dimension,
{
    fn from(array: Array<RANK>) -> Self {
        Self::from_shape_vec(array.shape.into_dimension(), array.values)
            .expect("the values fill the shape, whose nonzero extents must multiply to an `isize`")
    }
}

/// Copies an array or a view, whatever its layout in memory.
impl<S: Data<Elem = f64>, const RANK: usize> From<&ArrayBase<S, Dim<[usize; RANK]>>> for Array<RANK>
where
    Dim<[usize; RANK]>: Dimension,
{
    fn from(array: &ArrayBase<S, Dim<[usize; RANK]>>) -> Self {
        Self {
            shape: std::array::from_fn(|axis| array.shape()[axis]),
            values: array.iter().copied().collect(),
        }
    }
}
