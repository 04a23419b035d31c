//! Matrices of small independent blocks and a narrow border, as those of bundle adjustment and of fits
//! with shared parameters are. Eliminating the blocks first leaves a small Schur complement.

use super::cost;
use crate::sparse::Pattern;

/// A variable is in the border if it has this many times the mean number of neighbours.
const BUSY: usize = 4;
/// The most variables of a block.
const LARGEST_BLOCK: u32 = 32;

/// The [cost] of a complete factorization of this upper triangle, if it has that form.
pub(crate) fn factorization_cost(upper: &Pattern) -> Option<f64> {
    let size = upper.rows();
    let mut degrees: Vec<u32> = (0..size).map(|row| upper.span(row).len() as u32).collect();
    upper
        .indices()
        .iter()
        .for_each(|&column| degrees[column as usize] += 1);
    let most = (BUSY * 2 * upper.entries() / size.max(1)) as u32;
    let border = degrees.iter().filter(|&&degree| degree > most).count();
    let is_inner = |i: usize| degrees[i] <= most;
    if border == 0 {
        return None;
    }
    // Each variable points towards the root of its block, which holds the block's size.
    let mut parents: Vec<u32> = (0..size as u32).collect();
    let mut sizes: Vec<u32> = vec![1; size];
    let mut squares = 0.0;
    for row in (0..size).filter(|&row| is_inner(row)) {
        squares += f64::from(degrees[row]).powi(2);
        for &column in upper
            .row(row)
            .iter()
            .filter(|&&column| is_inner(column as usize))
        {
            let [a, b] = [row, column as usize].map(|mut i| {
                while parents[i] as usize != i {
                    i = parents[i] as usize;
                }
                i
            });
            if a != b {
                parents[b] = a as u32;
                sizes[a] += sizes[b];
                (sizes[a] <= LARGEST_BLOCK).then_some(())?;
            }
        }
    }
    Some(
        cost::SMALL_MULTIPLICATION * 0.5 * squares
            + cost::FACTOR_ENTRY * upper.entries() as f64
            + cost::dense_factorization(border),
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    /// 100 blocks of three after two shared variables, with each block tied to the next if `chained`.
    fn pattern(chained: bool) -> Pattern {
        let within = (2..302)
            .filter(|i| chained || (i - 1) % 3 != 0)
            .map(|i| (i, i + 1))
            .filter(|entry| entry.1 < 302);
        let shared = (2..302).flat_map(|i| [(0, i), (1, i)]);
        Pattern::from_entries(302, 302, within.chain(shared)).unwrap()
    }

    #[test]
    fn blocks_must_be_independent_and_have_a_border() {
        assert!(
            factorization_cost(&pattern(false))
                .is_some_and(|cost| cost < cost::dense_factorization(302) / 10.0)
        );
        assert!(factorization_cost(&pattern(true)).is_none());
        let diagonal = Pattern::from_entries(9, 9, (0..9).map(|i| (i, i))).unwrap();
        assert!(factorization_cost(&diagonal).is_none());
    }
}
