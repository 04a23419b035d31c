//! Matrices of small independent blocks and a narrow border, as those of bundle adjustment and of fits
//! with shared parameters are. Eliminating the blocks first leaves a small Schur complement.

use super::cost;
use crate::sparse::Pattern;

/// A variable is in the border if it has this many times the mean number of neighbours, or if it
/// would join two blocks into one that is too large.
const BUSY: usize = 4;
/// The most variables of a block.
const LARGEST_BLOCK: u32 = 32;

/// The [cost] of a complete factorization of this upper triangle, if it has a border.
pub(crate) fn factorization_cost(upper: &Pattern) -> Option<f64> {
    let size = upper.rows();
    let mut degrees: Vec<u32> = (0..size).map(|row| upper.span(row).len() as u32).collect();
    upper
        .indices()
        .iter()
        .for_each(|&column| degrees[column as usize] += 1);
    let most = (BUSY * 2 * upper.entries() / size.max(1)) as u32;
    let mut is_border: Vec<bool> = degrees.iter().map(|&degree| degree > most).collect();
    if !is_border.contains(&true) {
        return None;
    }
    // Each variable points towards the root of its block, which holds the block's size.
    let mut parents: Vec<usize> = (0..size).collect();
    let mut sizes: Vec<u32> = vec![1; size];
    for row in 0..size {
        for column in upper.row(row).iter().map(|&column| column as usize) {
            if is_border[row] || is_border[column] {
                continue;
            }
            let [a, b] = [row, column].map(|mut i| {
                while parents[i] != i {
                    i = parents[i];
                }
                i
            });
            if a != b && sizes[a] + sizes[b] > LARGEST_BLOCK {
                is_border[if degrees[row] >= degrees[column] {
                    row
                } else {
                    column
                }] = true;
            } else if a != b {
                parents[b] = a;
                sizes[a] += sizes[b];
            }
        }
    }
    let inner = || (0..size).filter(|&i| !is_border[i]);
    let squares: f64 = inner().map(|i| f64::from(degrees[i]).powi(2)).sum();
    Some(
        cost::SMALL_MULTIPLICATION * 0.5 * squares
            + cost::FACTOR_ENTRY * upper.entries() as f64
            + cost::dense_factorization(size - inner().count()),
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    /// 1,000 blocks of three after two shared variables, each tied to one of the others if `tangled`.
    fn pattern(tangled: bool) -> Pattern {
        let within = (2..3002).filter(|i| (i - 1) % 3 != 0).map(|i| (i, i + 1));
        let shared = (2..3002).flat_map(|i| [(0, i), (1, i)]);
        let ties = (2..3002)
            .filter(|_| tangled)
            .map(|i| (i, 2 + i * 1237 % 3000));
        let entries = within
            .chain(shared)
            .chain(ties)
            .map(|(i, j): (usize, usize)| (i.min(j), i.max(j)));
        Pattern::from_entries(3002, 3002, entries).unwrap()
    }

    #[test]
    fn independent_blocks_are_cheap_and_tangled_ones_are_not() {
        let [apart, tangled] = [false, true].map(|it| factorization_cost(&pattern(it)).unwrap());
        assert!(
            apart < 20.0 * pattern(false).entries() as f64 && tangled > 10.0 * apart,
            "{apart} {tangled}"
        );
        let diagonal = Pattern::from_entries(9, 9, (0..9).map(|i| (i, i))).unwrap();
        assert!(factorization_cost(&diagonal).is_none());
    }
}
