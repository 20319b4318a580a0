//! With no input, a plan runs its own synthetic one against the result that the compiler recorded.

use std::fmt;

use hyphen_plans::Plan;
use hyphen_plans::interface::Feature;
use serde::Serialize;

use super::{Failure, tell};
use crate::{Input, Prediction};

/// The share of a channel's calibrated range by which noise may move it.
const TOLERANCE: f32 = 1.0 / 256.0;
/// A plan that predicts more error is allowed it, up to this share.
const MAX_TOLERANCE: f64 = 1.0 / 16.0;

/// The figures are those of the value that came closest to its tolerance.
#[derive(Serialize)]
pub struct Verdict {
    pub passed: bool,
    largest_difference: f32,
    tolerance: f32,
}

pub fn input(plan: &Plan) -> Result<Input, Failure> {
    if plan.self_check.input.is_empty() {
        return Err("this plan has no self-check; give it an INPUT".into());
    }
    tell("note", "no INPUT given, so the plan checks itself on a synthetic one");
    Ok(Input::new("self-check", plan.self_check.input.clone()))
}

pub fn judge(plan: &Plan, prediction: &Prediction) -> Verdict {
    // The predicted error is a share of a deviation, which is less than the range.
    let share = TOLERANCE.max(plan.predicted.error.unwrap_or(0.0).min(MAX_TOLERANCE) as f32);
    let pairs = prediction.tensors.iter().zip(&plan.self_check.tensors);
    let errors = pairs.zip(&plan.interface.tensors).flat_map(|((found, recorded), packed)| {
        found.iter().zip(recorded).enumerate().map(|(index, (found, recorded))| {
            let feature = Feature::of(&packed.features, index / packed.layout.shape.plane());
            let range = (feature.scale * f64::from(packed.unit)) as f32;
            let rounding = (f32::EPSILON * recorded.abs()).max(f32::MIN_POSITIVE * f32::EPSILON);
            ((found - recorded).abs(), (share * range).max(rounding))
        })
    });
    let worst = errors.max_by(|a, b| (a.0 / a.1).total_cmp(&(b.0 / b.1)));
    let (largest_difference, tolerance) = worst.expect("a verified plan has a tensor");
    Verdict { passed: largest_difference <= tolerance, largest_difference, tolerance }
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "self-check {}: the result is {:.1e} from the compiler's, and {:.1e} is allowed",
            if self.passed { "passed" } else { "failed" },
            self.largest_difference,
            self.tolerance
        )
    }
}
