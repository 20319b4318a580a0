//! Replaces ReLU and the other activations with polynomials, and measures what that changes.
//!
//! - `decompose` leaves only functions that all channels share.
//! - `interval` finds where each must hold, and `observe` draws the values that reach it.
//! - `candidates` makes an `approximation` of each degree: a `fit` on the channels' common `domain`.
//! - `choose` takes the cheapest that pass `judge`, which compares results by their `statistics`.
//! - `refit` mends those that push one another out of range.
//! - `bound` adds up the worst cases, and `notes` tells the user.

mod approximation;
mod bound;
mod candidates;
mod choose;
mod decompose;
mod domain;
mod fit;
mod interval;
mod judge;
mod notes;
mod observe;
mod refit;
mod statistics;

use approximation::substitute;
use candidates::Site;
use choose::Layer;
pub use decompose::decompose;
use interval::Intervals;
use judge::Reference;
pub use judge::Signs;
use rayon::prelude::*;

use crate::calibrate::{Profile, RangeError, Samples};
use crate::ir::{Network, NodeId, Op};
use crate::options::Relu;
use crate::rewrite::simplify;

/// About how often a whole set of decisions is run, to correct the probes' estimate.
const CHECKS: usize = 6;
/// The degree of a series that no probe chooses.
const PLAIN_DEGREE: usize = 31;

/// A network with no [`Op::Activation`] or [`Op::MaxPool`] left.
pub struct Approximated {
    pub network: Network,
    /// For each result, the most that the approximations can move it.
    pub error_bounds: Vec<f64>,
    /// Sentences for the user.
    pub notes: Vec<String>,
}

/// Gives each activation the polynomial of the fewest levels that keeps the model's answers.
pub fn approximate(
    network: Network,
    samples: &Samples,
    signs: Signs,
    relu: Relu,
) -> Result<Approximated, RangeError> {
    // Simplifying first merges gates and moves pooling ahead, which leaves less to approximate.
    let network = simplify(decompose(simplify(network)));
    if !network.ids().any(|id| matches!(network[id].op, Op::Activation(_))) {
        let error_bounds = vec![0.0; network.results.len()];
        return Ok(Approximated { network, error_bounds, notes: Vec::new() });
    }
    let (mut fitted, held) = samples.split();
    let profile = Profile::measure(&network, fitted.inputs())?;
    fitted.keep(&profile.kept);

    let mut intervals = interval::intervals(&network, &profile, &fitted)?;
    let layers = candidates(&network, &fitted, &intervals, relu);
    let chosen = if relu == Relu::Aespa {
        // A root or a reciprocal is no activation, and a square is nothing like it.
        let accurate =
            |layer: &Layer| layer.candidates.iter().position(|x| x.degree >= PLAIN_DEGREE);
        layers.iter().map(|layer| accurate(layer).unwrap_or(0)).collect()
    } else {
        let expected = judge::results(&network, fitted.few(&network, 2));
        let reference = Reference::new(&network, expected, signs, samples.is_synthetic());
        let probes = fitted.few(&network, 2 * layers.len());
        choose::choose(&network, &layers, &reference, [probes, fitted.few(&network, CHECKS)])
    };
    let mut decisions = choose::decisions(&layers, &chosen);

    for (id, approximation) in &decisions {
        tracing::info!("{}: degree {}", network[*id].name, approximation.degree);
    }

    let mut replaced = substitute(&network, &decisions);
    let refitted;
    if refit::is_needed(&replaced, fitted.few(&network, 2 * CHECKS)) {
        tracing::info!(
            "earlier errors leave a later interval, so each layer is fitted again in turn"
        );
        refitted = refit::refit(&network, &fitted, &mut intervals, |id| decisions[&id].degree);
        decisions = refitted.iter().map(|(&id, approximation)| (id, approximation)).collect();
        replaced = substitute(&network, &decisions);
    }
    let error_bounds = bound::error_bounds(&network, &profile, &intervals, &decisions);
    let mut notes = notes::replacements(&network, &decisions);
    notes.push(notes::error_bound(&error_bounds));
    notes.extend(notes::agreement(
        [&network, &replaced],
        &held,
        signs,
        samples.is_synthetic(),
        relu,
    ));
    Ok(Approximated { network: replaced, error_bounds, notes })
}

fn candidates(
    network: &Network,
    samples: &Samples,
    intervals: &Intervals,
    relu: Relu,
) -> Vec<Layer> {
    let site = |id: NodeId, function, values| {
        let bounds = intervals[&id].clone();
        Site { function, bounds, values, margin: samples.margin() }
    };
    let (mut layers, mut sites) = (Vec::new(), Vec::new());
    observe::observe(network, samples.batch(network), |id, function, values| {
        if relu != Relu::Aespa || function.lipschitz().is_none() {
            sites.push((id, site(id, function, values)));
            return None;
        }
        // A square moves its layer's values so far that the next must be fitted to what it gets.
        let square = site(id, function, values).quadratic();
        let ops = square.ops.clone();
        layers.push(Layer { id, candidates: vec![square] });
        Some(ops)
    });
    layers.par_extend(sites.into_par_iter().map(|(id, site)| {
        let square = (relu == Relu::Auto).then(|| site.quadratic());
        Layer { id, candidates: square.into_iter().chain(site.series()).collect() }
    }));
    layers.sort_by_key(|layer| layer.id);
    layers
}
