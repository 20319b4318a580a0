//! How much each channel matters to the results, judged from the weights alone.

use super::extents::{Extent, shifted};
use crate::algebra::couplings;
use crate::ir::{Network, Op};

/// For each channel of each node, roughly how far a change of 1 moves the results, each result
/// channel in its own spread. Only the proportions within one tensor mean anything.
pub fn importances(network: &Network, extents: &[Vec<Extent>]) -> Vec<Vec<f64>> {
    let mut squares: Vec<_> = extents.iter().map(|channels| vec![0.0; channels.len()]).collect();
    for result in &network.results {
        for (square, extent) in squares[result.index()].iter_mut().zip(&extents[result.index()]) {
            *square = if extent.spread > 0.0 { extent.spread.powi(-2) } else { 0.0 };
        }
    }
    for id in network.ids().rev() {
        let (own, operands) = (squares[id.index()].clone(), network.operands(id));
        let influences = own.iter().zip(&extents[id.index()]).map(|(own, x)| own.sqrt() * x.spread);
        let most = influences.fold(0.0, f64::max);
        for (side, operand) in operands.iter().enumerate() {
            let sums = &mut squares[operand.index()];
            if let Op::Linear { map, .. } = &network[id].op {
                couplings(
                    map,
                    network[*operand].shape,
                    network[id].shape,
                    |output, input, weights| {
                        sums[input] += weights * own[output];
                    },
                );
                continue;
            }
            for (channel, (sum, own)) in
                sums.iter_mut().zip(&own).enumerate().filter(|x| *x.1.1 > 0.0)
            {
                let extent = |side: usize| extents[operands[side].index()][channel];
                // A channel that matters little may be widened this far, where a curve is steeper.
                let harmless = most / own.sqrt();
                let slope = match &network[id].op {
                    Op::Product { .. } => {
                        let room = harmless / extents[id.index()][channel].size();
                        extent(1 - side).size()
                            * if room.is_finite() { room.max(1.0).sqrt() } else { 1.0 }
                    }
                    Op::Polynomial(all) => secant(&all[channel % all.len()], extent(0), harmless),
                    Op::Activation(function) => function.lipschitz().unwrap_or_else(|| {
                        (extents[id.index()][channel].spread / extent(0).spread)
                            .min(f32::MAX.into())
                    }),
                    _ => 1.0,
                };
                *sum += slope * slope * own;
            }
        }
    }
    squares.iter_mut().flatten().for_each(|square| *square = square.sqrt());
    squares
}

/// A polynomial's mean slope, from the middle of an extent to where it has moved by `rise`.
fn secant(terms: &[f64], x: Extent, rise: f64) -> f64 {
    let terms = shifted(terms, x.centre).into_iter().zip(0..).skip(1);
    let runs = terms.map(|(c, power)| (rise / c.abs()).powf(f64::from(power).recip()));
    // `max` also passes over the NaN of a polynomial that is constant.
    (rise / runs.fold(f64::INFINITY, f64::min)).max(0.0)
}
