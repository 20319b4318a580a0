//! From the noise of each layer to the error of the outputs, in the unit of `--max-error`.

use hyphen_inputs::printable;
use hyphen_plans::Plan;

use crate::error::CompileError;
use crate::ir::Circuit;
use crate::options::Options;
use crate::schedule::Schedule;

/// `--max-error`, where it is not given.
const DEFAULT_MAX_ERROR: f64 = 0.01;
/// An output's noise is a sum of many parts, and so Gaussian. The predicted error is what the worst
/// output passes on about one in this many inputs, were they all as sensitive as the worst sample.
const RARITY: f64 = 1e4;

#[derive(Clone, Copy, Debug)]
pub struct ErrorModel {
    /// `None` for the default.
    stated: Option<f64>,
    /// How many deviations the worst of all the outputs is taken to reach.
    deviations: f64,
    /// The variance that no modulus removes.
    floor: f64,
}

impl ErrorModel {
    pub fn new(circuit: &Circuit, options: &Options) -> Self {
        let network = &circuit.network;
        let outputs: usize = network.results.iter().map(|&id| network[id].shape.volume()).sum();
        Self {
            stated: options.max_error,
            deviations: (2.0 * (RARITY * outputs.max(1) as f64).ln()).sqrt(),
            floor: circuit.error_floor.powi(2),
        }
    }

    /// The most that the decisions' noise may add up to, if the error will then grow by this factor.
    /// If the floor alone is too much, there is no gain in going far below it.
    pub fn noise_budget(self, growth: f64) -> f64 {
        let allowed = (self.max_error() / growth / self.deviations).powi(2);
        if allowed > self.floor { allowed - self.floor } else { self.floor }
    }

    /// The predicted error, and each node's share of its square.
    pub fn predict(self, schedule: &Schedule) -> (f64, Vec<f64>) {
        let variances = schedule.decisions.iter().map(|decision| decision.noise);
        let total = self.floor + variances.clone().sum::<f64>();
        let shares = variances.map(|variance| variance / total.max(f64::MIN_POSITIVE));
        (self.deviations * total.sqrt(), shares.collect())
    }

    /// Missing a stated limit is an error, and missing the default a warning.
    pub fn judge(self, plan: &mut Plan, circuit: &Circuit) -> Result<(), CompileError> {
        let Some(predicted) = plan.predicted.error.filter(|&error| error > self.max_error()) else {
            return Ok(());
        };
        let floor_share = self.floor * (self.deviations / predicted).powi(2);
        let noisiest = plan.layers.iter().max_by(|a, b| a.error_share.total_cmp(&b.error_share));
        let cause = match noisiest.filter(|layer| layer.error_share > floor_share) {
            Some(layer) => format!(
                "{:.0}% of that is the noise of node {}, which later nodes magnify",
                100.0 * layer.error_share,
                printable(&layer.name)
            ),
            None => format!(
                "node {} needs more bits than any parameters give it",
                printable(&circuit.network[circuit.error_floor_node].name)
            ),
        };
        if let Some(limit) = self.stated {
            return Err(CompileError::Precision { predicted, limit, cause });
        }
        plan.notes.push(format!(
            "warning: Encryption may move an output by {predicted:.1e} of its deviation over the \
             samples, and the default limit is {DEFAULT_MAX_ERROR}: {cause}. Check that the samples \
             vary as real inputs do, or standardise the model's inputs before they reach it."
        ));
        Ok(())
    }

    pub fn max_error(self) -> f64 {
        self.stated.unwrap_or(DEFAULT_MAX_ERROR)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_spent_budget_grows_to_the_limit_with_its_floor() {
        let errors = ErrorModel { stated: Some(8.0), deviations: 2.0, floor: 3.0 };
        for growth in [1.0, 2.0] {
            let variance = errors.floor + errors.noise_budget(growth);
            assert_eq!(growth * errors.deviations * variance.sqrt(), 8.0);
        }
    }
}
