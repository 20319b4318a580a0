//! The passes that decide how a circuit is computed, in order.

use hyphen_plans::Plan;
use hyphen_plans::costs::CostTable;
use hyphen_plans::memory::{footprint, planning_bytes};
use tracing::info_span;

use crate::assemble::{Metadata, assemble};
use crate::budget::fit_keys;
use crate::error::CompileError;
use crate::ir::Circuit;
use crate::lower::lower;
use crate::options::{Options, Segments, Target};
use crate::precision::ErrorModel;
use crate::predict::predict;
use crate::schedule::Schedule;
use crate::solve::{Techniques, solve};

pub fn plan(
    circuit: &Circuit,
    metadata: Metadata,
    options: &Options,
) -> Result<Plan, CompileError> {
    plan_with(circuit, &metadata, options, Techniques::All, 1.0)
}

/// `growth` is the factor by which splitting rotations raised the error of an earlier attempt, or 1.
fn plan_with(
    circuit: &Circuit,
    metadata: &Metadata,
    options: &Options,
    techniques: Techniques,
    growth: f64,
) -> Result<Plan, CompileError> {
    let costs = options.costs.clone().unwrap_or_else(|| match options.target {
        Target::Cpu => CostTable::cpu(),
        Target::Gpu => CostTable::gpu(),
    });
    let errors = ErrorModel::new(circuit, options);
    let write = |schedule: &Schedule| {
        assemble(circuit, schedule, lower(circuit, schedule), metadata.clone(), errors)
    };
    let room = |schedule: &Schedule| {
        planning_bytes(options.memory).saturating_sub(footprint(&write(schedule), None).least_bytes)
    };
    let noise = errors.noise_budget(growth);
    let schedule = info_span!("solve")
        .in_scope(|| solve(circuit, options, &costs, techniques, noise, room))?;
    let mut plan = info_span!("lower").in_scope(|| write(&schedule));
    let unsplit = plan.predicted.error;
    match fit_keys(&mut plan, options) {
        // PRCR holds many plaintexts expanded at once. Encoding each on the way takes less room.
        Err(CompileError::Memory { .. }) if options.segments.is_none() && schedule.uses_prcr() => {
            let whole = Options { segments: Some(Segments::ONE), ..options.clone() };
            return plan_with(circuit, metadata, &whole, techniques, growth);
        }
        Err(_) if techniques == Techniques::All => {
            return plan_with(circuit, metadata, options, Techniques::Frugal, growth);
        }
        fitted => fitted?,
    }
    // The solver cannot see the noise that splitting adds. If that alone passes the limit, it solves
    // again with room for it. Each attempt leaves more room than the last, so they come to an end.
    if let (Some(before), Some(after)) = (unsplit, plan.predicted.error)
        && (before..after).contains(&errors.max_error())
        && after / before > growth
        && let Ok(quieter) = plan_with(circuit, metadata, options, techniques, after / before)
    {
        return Ok(quieter);
    }
    errors.judge(&mut plan, circuit)?;
    predict(&mut plan, &costs, options.memory);
    let verified = info_span!("verify").in_scope(|| plan.verify());
    verified.map_err(|error| CompileError::Invalid(error.to_string()))?;
    Ok(plan)
}
