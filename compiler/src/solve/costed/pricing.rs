//! Prices the candidates under one configuration, and so poses the solver's problem.
//!
//! Node `n` becomes two stages: `2n` computes its tensor, and `2n + 1` delivers it.

use hyphen_kernels::ParamSpec;
use hyphen_plans::costs::{CostTable, Operation};
use hyphen_plans::noise;
use rayon::prelude::*;

use super::candidates::{CostedCandidates, FIRST_OBJECTIVE};
use super::delivery::Delivery;
use super::form::Form;
use super::noise::Noise;
use super::rates::{Rates, Unit};
use crate::ir::NodeId;
use crate::options::Objective;
use crate::schedule::{Level, Scale};
use crate::solve::optimise::{Column, Port, Problem, Stage};

pub struct Pricing<'a> {
    candidates: &'a CostedCandidates<'a>,
    /// By ring.
    rates: Vec<Rates>,
    /// By the level that it returns, the cost of bootstrapping one ciphertext and two.
    bootstraps: Vec<[f64; 2]>,
    /// By ring, a position in `KEY_CAPS`.
    key_caps: &'a [usize],
}

impl<'a> Pricing<'a> {
    /// `bootstraps[level]` is the set under which to price a bootstrap that returns that level.
    pub fn new(
        candidates: &'a CostedCandidates<'a>,
        costs: &CostTable,
        rings: &[ParamSpec],
        bootstraps: &[ParamSpec],
        key_caps: &'a [usize],
    ) -> Self {
        let is_objective = candidates.objective == Objective::Bootstraps;
        let first = if is_objective { FIRST_OBJECTIVE } else { 0.0 };
        let price = |(spec, level): (&ParamSpec, u8)| {
            let cost = |operation| first + costs.seconds(spec, operation, level);
            let one = cost(Operation::Bootstrap { log_period: spec.log_n - 1 });
            [one, if candidates.paired { cost(Operation::BootstrapPair) } else { 2.0 * one }]
        };
        Self {
            candidates,
            rates: rings.iter().map(|&spec| Rates::new(costs, spec)).collect(),
            bootstraps: bootstraps.iter().zip(0..).map(price).collect(),
            key_caps,
        }
    }

    /// `None` if the chain is too short for the network.
    pub fn problem(&self) -> Option<Problem> {
        let (network, highest) = (self.candidates.network, self.highest_levels());
        let stages = highest.par_iter().enumerate().flat_map_iter(|(node, &highest)| {
            let id = NodeId::new(node);
            let mut operands: Vec<_> =
                network.operands(id).iter().map(|o| 2 * o.index() + 1).collect();
            operands.dedup();
            [
                Stage { operands, columns: self.computing(id, highest) },
                Stage { operands: vec![2 * node], columns: self.delivering(id, highest) },
            ]
        });
        Problem::new(stages.collect())
    }

    /// For each tensor, a level above which nothing could need it.
    fn highest_levels(&self) -> Vec<Level> {
        let network = self.candidates.network;
        let mut highest = vec![Level::LOWEST; network.node_count()];
        for id in network.ids().rev() {
            let depths =
                self.candidates.computations[id.index()].iter().map(|each| each.work.depth);
            let own = highest[id.index()].max(Level::BOOTSTRAP_INPUT);
            let demand = (own + depths.max().unwrap_or(0)).min(Level(u8::MAX / 2));
            for operand in network.operands(id) {
                highest[operand.index()] = highest[operand.index()].max(demand);
            }
        }
        highest
    }

    fn port(&self, id: NodeId, form: Form) -> impl Fn(Level) -> Port + use<> {
        let form = self.candidates.number(id, form);
        move |level| Port { form, level }
    }

    fn computing(&self, id: NodeId, highest: Level) -> Vec<Column> {
        let candidates = self.candidates;
        let operand = candidates.network.operands(id).first().copied().unwrap_or(id);
        let gain = candidates.sensitivity[id.index()].gain;
        let mut columns = Vec::new();
        for (each, candidate) in candidates.computations[id.index()].iter().zip(0..) {
            if each
                .linear
                .is_some_and(|(listed, _)| !listed.under_cap[self.key_caps[each.output.ring]])
            {
                continue;
            }
            let (rates, work) = (&self.rates[each.output.ring], &each.work);
            let (input, output) = (self.port(operand, each.input), self.port(id, each.output));
            let first = candidates.per_rotation() * work.rotations as f64;
            let levels = highest.max(Level::BOOTSTRAP_INPUT).and_below();
            columns.extend(levels.take_while(|&level| level + work.depth <= rates.top()).map(
                |level| Column {
                    candidate,
                    input: input(level + work.depth),
                    output: output(level),
                    cost: (work.seconds(rates, level) + first) * each.handicap,
                    noise: gain * each.noise.variance(rates.key_error(level + work.depth)),
                    plaintexts: work.plaintext_price(rates, level),
                },
            ));
        }
        columns
    }

    fn delivering(&self, id: NodeId, highest: Level) -> Vec<Column> {
        let gain = self.candidates.sensitivity[id.index()].gain;
        let mut columns = Vec::new();
        for (&each, candidate) in self.candidates.deliveries[id.index()].iter().zip(0..) {
            let (input, output) = (self.port(id, each.input), self.port(id, each.output));
            let scale = self.candidates.scales.of(id, each.output.class).expect("it is read so");
            for level in highest.min(self.rates[each.output.ring].top()).and_below() {
                let (from, priced) = match each.bootstrap {
                    true => (Level::BOOTSTRAP_INPUT, self.bootstrap(each, level, scale)),
                    false => (
                        level,
                        self.change(each, [each.input.ring, each.output.ring], level, scale),
                    ),
                };
                columns.extend(priced.map(|(cost, noise)| Column {
                    candidate,
                    input: input(from),
                    output: output(level),
                    cost,
                    noise: gain * noise,
                    ..Column::default()
                }));
            }
        }
        columns
    }

    /// The cost and noise of moving a tensor between two rings, if both have the level.
    fn change(
        &self,
        delivery: Delivery,
        [from, to]: [usize; 2],
        level: Level,
        scale: Scale,
    ) -> Option<(f64, f64)> {
        let (source, rates) = (&self.rates[from], &self.rates[to]);
        if from == to || level > source.top().min(rates.top()) {
            return (from == to).then_some((0.0, 0.0));
        }
        // Going down, the ciphertext is cut into parts of the small ring, each with its own key.
        let parts = f64::from(1 << source.spec.log_n.saturating_sub(rates.spec.log_n));
        let seconds =
            parts * rates.seconds(Unit::GiantStep, level) + rates.seconds(Unit::ModDown, level);
        // With a special prime to spare, the keys' own errors vanish.
        let key_error = if rates.spec.special > 1 { 0.0 } else { parts * rates.key_error(level) };
        let cost = (seconds + self.candidates.per_rotation()) * delivery.ciphertexts as f64;
        Some((cost, Noise::key_switch(rates.spec.log_n, scale).variance(key_error)))
    }

    fn bootstrap(&self, delivery: Delivery, level: Level, scale: Scale) -> Option<(f64, f64)> {
        let [one, two] =
            self.bootstraps.get(level.index()).filter(|_| level > Level::BOOTSTRAP_INPUT)?;
        let up = self.change(
            delivery,
            [delivery.input.ring, 0],
            Level::BOOTSTRAP_INPUT,
            Scale::WORKING,
        )?;
        let down = self.change(delivery, [0, delivery.output.ring], level, scale)?;
        let (pairs, single) = (delivery.ciphertexts / 2, delivery.ciphertexts % 2);
        let log_n = self.rates[0].spec.log_n;
        let own = noise::bootstrap(log_n) + Noise::rounding(log_n, scale).variance(0.0);
        Some((pairs as f64 * two + single as f64 * one + up.0 + down.0, own + up.1 + down.1))
    }
}
