//! Compositions that involve a general matrix. None turns a convolution into one.

use std::collections::BTreeMap;

use hyphen_plans::tensor::Shape;
use hyphen_plans::weights::{Convolution, LinearMap, Sparse};

use super::affine::{Affine, MAX_WEIGHTS};
use super::windows::covering;

/// The map of `outer` after that of `inner`, where `inner` is a general matrix.
pub fn compose(outer: &Affine, inner: &Affine) -> Option<LinearMap> {
    let LinearMap::Sparse(first) = &inner.map else { return None };
    let longest = first.starts.windows(2).map(|ends| (ends[1] - ends[0]) as usize).max()?;
    match &outer.map {
        LinearMap::Sparse(second) if second.entries.len() * longest <= MAX_WEIGHTS => {
            Some(LinearMap::Sparse(product(second, first)))
        }
        LinearMap::Convolution(_) if outer.to.plane() == 1 => {
            let widest = inner.from.volume().max(inner.to.volume()).max(first.entries.len());
            (outer.to.channels * widest <= MAX_WEIGHTS).then(|| dense(outer, first, inner.from))
        }
        _ => None,
    }
}

fn product(outer: &Sparse, inner: &Sparse) -> Sparse {
    let mut product = Sparse { starts: vec![0], entries: Vec::new() };
    for output in 0..outer.starts.len() - 1 {
        let mut row = BTreeMap::new();
        for &(middle, weight) in outer.row(output) {
            for &(input, x) in inner.row(middle as usize) {
                *row.entry(input).or_insert(0.0) += weight * x;
            }
        }
        product.entries.extend(row);
        product.starts.push(product.entries.len() as u32);
    }
    product
}

fn dense(outer: &Affine, inner: &Sparse, from: Shape) -> LinearMap {
    let mut weights = vec![0.0; outer.to.channels * from.volume()];
    for (output, row) in weights.chunks_mut(from.volume()).enumerate() {
        for middle in 0..outer.from.volume() {
            let element = outer.from.element(middle);
            let weight = outer.map.weight(outer.from, outer.to, element, [output, 0, 0]);
            inner.row(middle).iter().for_each(|&(input, x)| row[input as usize] += weight * x);
        }
    }
    LinearMap::Convolution(Convolution::new(
        weights,
        1,
        covering(from.rows),
        covering(from.columns),
    ))
}
