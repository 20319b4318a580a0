//! Tells the user what was replaced, and how well the replacement does.

use std::collections::BTreeMap;

use super::approximation::Decisions;
use super::judge::{Reference, Signs, results};
use crate::ir::{Network, Op};
use crate::options::Relu;

/// Under this share of the same answers, the approximations get a warning.
const POOR_AGREEMENT: f64 = 0.95;
/// The same for an error over this share of the deviation of scores, and of any other result.
const POOR_SCORE_ERROR: f64 = 0.15;
const POOR_VALUE_ERROR: f64 = 0.05;
/// Keeps a bound a bound when it is printed with three digits.
const ROUND_UP: f64 = 1.005;

/// One sentence for each function and degree, which lists its nodes and their largest errors.
pub fn replacements(network: &Network, decisions: &Decisions) -> Vec<String> {
    let mut groups: BTreeMap<_, Vec<String>> = BTreeMap::new();
    for (&id, approximation) in decisions {
        let Op::Activation(function) = &network[id].op else { continue };
        let worst = approximation.worst.iter().copied().fold(0.0, f64::max);
        let entry = format!("{} ({worst:.1e})", network[id].name);
        groups.entry((function.label(), approximation.degree)).or_default().push(entry);
    }
    let sentence = |((label, degree), nodes): ((&str, usize), Vec<String>)| {
        let approximation = match degree {
            2 => "a fused square".to_owned(),
            _ => format!("a polynomial of degree {degree}"),
        };
        format!(
            "Replaced {label} with {approximation} at these nodes (largest error): {}.",
            nodes.join(", ")
        )
    };
    groups.into_iter().map(sentence).collect()
}

/// States the bound, rounded up.
pub fn error_bound(bounds: &[f64]) -> String {
    let bound = ROUND_UP * bounds.iter().copied().fold(0.0, f64::max);
    format!(
        "Error bound: {bound:.2e} on any output, for inputs in range. It adds up every \
         approximation's worst case, so it is far from tight on a deep model."
    )
}

/// Compares the two networks on samples that played no part in the fit.
pub fn agreement(
    [original, replaced]: [&Network; 2],
    held: &[Vec<f32>],
    signs: Signs,
    is_synthetic: bool,
    relu: Relu,
) -> Vec<String> {
    let mut expected = results(original, held);
    let mut actual = results(replaced, held);
    let is_finite: Vec<bool> =
        expected.iter().map(|all| all.iter().flatten().all(|x| x.is_finite())).collect();
    for results in [&mut expected, &mut actual] {
        let mut flags = is_finite.iter();
        results.retain(|_| flags.next() == Some(&true));
    }
    let count = expected.len();
    if count == 0 {
        return vec![
            "warning: too few samples to measure the agreement with the original. \
             Pass --calibrate at least 8, and better a few hundred."
                .to_owned(),
        ];
    }

    let reference = Reference::new(original, expected, signs, is_synthetic);
    let samples = if is_synthetic { "synthetic samples" } else { "samples" };
    let (mut notes, mut is_poor) = (Vec::new(), false);
    for result in 0..original.results.len() {
        let found = reference.agreement(&actual, result);
        let mut note =
            match original.outputs.iter().find(|output| output.tensors().any(|x| x == result)) {
                Some(output) if original.results.len() > 1 => format!("Output {}", output.name),
                _ => "The result".to_owned(),
            };
        note += &match found.same {
            Some(same) => {
                let percent = 100.0 * same as f64 / count as f64;
                format!(" agrees with the original on {same} of {count} ({percent:.1}%)")
            }
            None => format!(" was compared with the original on {count}"),
        };
        note += &format!(
            " {samples} not fitted on: the RMS error is {:.2}% of its deviation.",
            100.0 * found.error
        );
        if found.exploded > 0 {
            note += &format!(" {} left an approximation's range.", found.exploded);
        }
        notes.push(note);
        // One miss among a few samples is no evidence.
        let misses = found.same.map_or(found.exploded, |same| count - same);
        let most = if found.same.is_some() { POOR_SCORE_ERROR } else { POOR_VALUE_ERROR };
        is_poor |= misses > 1 && misses as f64 > (1.0 - POOR_AGREEMENT) * count as f64
            || found.exploded == count
            || found.error > most;
    }
    if is_poor {
        notes.push(format!(
            "warning: the approximations change this model's answers. {}",
            remedy(relu, is_synthetic)
        ));
    } else if is_synthetic && !signs.takes_photographs {
        notes.push(
            "warning: the approximations were fitted to synthetic inputs, and nothing says that \
             yours are like them, so real answers may be far off. Pass --calibrate with real inputs."
                .to_owned(),
        );
    } else if is_synthetic {
        notes.push(
            "Real inputs may agree less: pass --calibrate to fit and measure on yours.".to_owned(),
        );
    }
    notes
}

fn remedy(relu: Relu, is_synthetic: bool) -> &'static str {
    match (relu, is_synthetic) {
        (Relu::Aespa, _) => {
            "Use --relu auto, or distil the model into one with AESPA activations and compile that."
        }
        (_, true) => "Pass --calibrate with a few hundred real inputs.",
        (_, false) => {
            "Pass --calibrate more inputs like the real ones, or distil the model into one with \
             AESPA activations and compile that."
        }
    }
}
