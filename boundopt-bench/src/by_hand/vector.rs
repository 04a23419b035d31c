//! mccormck and cvxbqp1 by hand.

use super::ByHand;

/// mccormck, with this many variables.
#[derive(Clone, Copy, Debug)]
pub struct Mccormck(pub usize);

impl ByHand for Mccormck {
    fn value(&self, x: &[f64]) -> f64 {
        (x.iter().zip(&x[1..]))
            .map(|(a, b)| 1.0 - 1.5 * a + 2.5 * b + (a - b).powi(2) + (a + b).sin())
            .sum()
    }

    fn gradient(&self, x: &[f64], gradient: &mut [f64]) {
        let mut carried = 0.0;
        for ((a, b), slope) in x.iter().zip(&x[1..]).zip(gradient.iter_mut()) {
            let spring = 2.0 * (a - b);
            let wave = (a + b).cos();
            *slope = carried - 1.5 + spring + wave;
            carried = 2.5 - spring + wave;
        }
        gradient[self.0 - 1] = carried;
    }

    fn entries(&self) -> Vec<(usize, usize)> {
        (0..2 * self.0 - 1)
            .map(|k| (k / 2, k.div_ceil(2)))
            .collect()
    }

    fn hessian(&self, x: &[f64], values: &mut [f64]) {
        let mut carried = 0.0;
        for ((a, b), row) in x.iter().zip(&x[1..]).zip(values.as_chunks_mut().0) {
            let wave = (a + b).sin();
            *row = [carried + 2.0 - wave, -2.0 - wave];
            carried = 2.0 - wave;
        }
        values[2 * self.0 - 2] = carried;
    }
}

/// cvxbqp1, with its indices and the places of its Hessian's entries worked out beforehand.
#[derive(Clone, Debug)]
pub struct Cvxbqp1 {
    terms: Vec<[u32; 3]>,
    entries: Vec<(usize, usize)>,
    places: Vec<[u32; 6]>,
}

/// The pairs of a term's variables, in the order of its places.
const PAIRS: [(usize, usize); 6] = [(0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2)];

impl Cvxbqp1 {
    /// The problem with `n` variables.
    pub fn new(n: usize) -> Self {
        let terms: Vec<[u32; 3]> = (0..n)
            .map(|i| [i, (2 * i + 1) % n, (3 * i + 2) % n].map(|index| index as u32))
            .collect();
        let pairs = |term: &[u32; 3]| -> [(usize, usize); 6] {
            PAIRS.map(|(a, b)| (term[a].min(term[b]) as usize, term[a].max(term[b]) as usize))
        };
        let mut entries: Vec<(usize, usize)> = terms.iter().flat_map(pairs).collect();
        entries.sort_unstable();
        entries.dedup();
        let place = |pair: (usize, usize)| entries.partition_point(|&entry| entry < pair) as u32;
        let places: Vec<[u32; 6]> = terms.iter().map(|term| pairs(term).map(place)).collect();
        Self {
            terms,
            entries,
            places,
        }
    }
}

impl ByHand for Cvxbqp1 {
    fn value(&self, x: &[f64]) -> f64 {
        let squares = (1_u32..)
            .zip(x)
            .zip(&self.terms)
            .map(|((weight, a), term)| {
                f64::from(weight) * (a + x[term[1] as usize] + x[term[2] as usize]).powi(2)
            });
        0.5 * squares.sum::<f64>()
    }

    fn gradient(&self, x: &[f64], gradient: &mut [f64]) {
        gradient.fill(0.0);
        for (i, (a, term)) in x.iter().zip(&self.terms).enumerate() {
            let j = term[1] as usize;
            let k = term[2] as usize;
            let slope = f64::from(term[0] + 1) * (a + x[j] + x[k]);
            gradient[i] += slope;
            gradient[j] += slope;
            gradient[k] += slope;
        }
    }

    fn entries(&self) -> Vec<(usize, usize)> {
        self.entries.clone()
    }

    fn hessian(&self, _: &[f64], values: &mut [f64]) {
        values.fill(0.0);
        for (term, places) in self.terms.iter().zip(&self.places) {
            let weight = f64::from(term[0] + 1);
            for (&(a, b), &place) in PAIRS.iter().zip(places) {
                let coincide = a != b && term[a] == term[b];
                values[place as usize] += if coincide { 2.0 * weight } else { weight };
            }
        }
    }
}
