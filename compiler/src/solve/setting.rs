//! One ring and one placement, and the search over its modulus chains.

use std::sync::Arc;

use hyphen_kernels::{KeyNeeds, ParamSpec, Params};
use hyphen_plans::costs::CostTable;
use hyphen_plans::memory::DEFAULT_BUDGET;
use rayon::prelude::*;

use super::catalogue::Catalogue;
use super::chain::{Chain, Ring};
use super::guide::Guide;
use super::problem::{Pick, Problem};
use super::sweep::{Beam, sweep};
use crate::error::CompileError;
use crate::ir::Network;
use crate::options::{Objective, Options};
use crate::packing::{Candidates, InputPlacement, Obstacle, Rules};

const GIB: f64 = (1u64 << 30) as f64;
/// Set aside for ciphertexts and tables, in limbs.
const WORKING_LIMBS: f64 = 2000.0;
/// Keys must be made, sent and stored: each GiB counts as this share of the time, and far more
/// past a size that is awkward to send.
const KEY_BURDEN: f64 = 0.04;
const AWKWARD_KEYS: f64 = 1.9 * GIB;
const AWKWARD_BURDEN: f64 = 0.6;

const BEAM: Beam = Beam { per_levels: 2, total: 400 };
const FIRST_CHAIN: Chain = Chain { top: 13, special: 4 };
const TOPS: [u8; 7] = [8, 10, 12, 14, 17, 22, u8::MAX];
const SPECIALS: [u8; 7] = [1, 2, 3, 4, 5, 6, 8];

/// A ring and a placement, with everything that they allow.
pub struct Setting<'a> {
    pub ring: Arc<Ring>,
    pub placement: InputPlacement,
    pub catalogue: Catalogue<'a>,
    guide: Guide,
}

/// The sweep's result for one chain.
pub struct Trial {
    pub chain: Chain,
    pub picks: Vec<Pick>,
    pub seconds: f64,
    /// The memory that is left for plaintexts.
    pub spare_bytes: f64,
    /// The first objective, then the seconds with the keys' burden.
    score: (f64, f64),
}

impl<'a> Setting<'a> {
    /// The setting with a first trial of it.
    pub fn scouted(
        network: &'a Network,
        ring: &Arc<Ring>,
        placement: InputPlacement,
        options: &Options,
        costs: &CostTable,
    ) -> Result<(Self, Trial), CompileError> {
        let rules = Rules { packing: options.packing, gaps: options.gap.as_ref() };
        let menu = Candidates::new(network, placement, rules).map_err(|node| match node {
            Obstacle::TooManyProducts(node) => {
                CompileError::LayerTooLarge { node: network[node].name.clone() }
            }
            Obstacle::UnusedGap => CompileError::UnusedGap,
        })?;
        let typical = ring.spec(FIRST_CHAIN, None);
        let catalogue =
            Catalogue::new(network, menu, options, costs, &typical, memory(options) / 2.0);
        let guide = Guide::new(&catalogue.problem(costs, &typical, ring.bootstraps(FIRST_CHAIN)));
        let setting = Self { ring: Arc::clone(ring), placement, catalogue, guide };
        let trial = setting.scout(options, costs).ok_or(CompileError::TooDeep)?;
        Ok((setting, trial))
    }

    pub fn problem(&self, chain: Chain, costs: &CostTable) -> Problem {
        self.catalogue.problem(costs, &self.ring.spec(chain, None), self.ring.bootstraps(chain))
    }

    /// The parameters, cut down to the levels that the picks use.
    pub fn tight_spec(&self, chain: Chain, picks: &[Pick]) -> (ParamSpec, KeyNeeds) {
        let (needs, top) = self.catalogue.key_needs(picks);
        let bootstrap = needs.bootstraps.values().max().copied();
        (self.ring.spec(Chain { top, ..chain }, bootstrap), needs)
    }

    fn trial(&self, wanted: Chain, options: &Options, costs: &CostTable) -> Option<Trial> {
        let chain = self.ring.fit(wanted)?;
        let problem = self.problem(chain, costs);
        let picks = sweep(&problem, &self.guide, problem.likely_storage, BEAM)?;
        let (spec, needs) = self.tight_spec(chain, &picks);
        let params = Params::new(spec).ok()?;
        let keys = params.key_bytes(&needs).ok()?;
        let memory = memory(options);
        let held = keys.in_memory as f64 + WORKING_LIMBS * params.limb_bytes() as f64;
        let spare_bytes = (memory - held).max(0.0);

        // Plaintexts that do not fit move to the next storage, in proportion.
        let total = |storage| {
            problem.total(&picks.iter().map(|&pick| Pick { storage, ..pick }).collect::<Vec<_>>())
        };
        let mut cost = total(0).cost;
        for (roomy, tight) in [(total(0), total(1)), (total(1), total(2))] {
            let moved = (roomy.bytes - spare_bytes) / (roomy.bytes - tight.bytes).max(1.0);
            cost += moved.clamp(0.0, 1.0) * (tight.cost - roomy.cost);
        }
        let (mut first, seconds) = self.catalogue.split_cost(cost);
        if options.objective == Objective::Rotations && spec.bootstrap.is_some() {
            first += f64::from(spec.log_n - 1); // The guard's sum over all slots.
        }
        let awkward = (keys.stored as f64 - AWKWARD_KEYS).max(0.0) + 4.0 * (held - memory).max(0.0);
        let burden = (KEY_BURDEN * keys.stored as f64 + AWKWARD_BURDEN * awkward) / GIB;
        Some(Trial { chain, picks, seconds, spare_bytes, score: (first, seconds * (1.0 + burden)) })
    }

    fn best_of(&self, chains: Vec<Chain>, options: &Options, costs: &CostTable) -> Option<Trial> {
        let mut chains: Vec<_> = chains.into_iter().filter_map(|c| self.ring.fit(c)).collect();
        chains.dedup();
        let trials: Vec<_> = chains.par_iter().map(|&c| self.trial(c, options, costs)).collect();
        trials.into_iter().flatten().min_by(compare)
    }

    /// A first look: a usual chain, and the longest ones.
    fn scout(&self, options: &Options, costs: &CostTable) -> Option<Trial> {
        let longest = |special| Chain { top: u8::MAX, special };
        let usual = self.best_of(vec![FIRST_CHAIN, longest(6)], options, costs);
        usual.or_else(|| self.best_of(vec![longest(2), longest(1)], options, costs))
    }

    /// Coordinate descent on the special primes and the top level.
    pub fn refine(&self, mut best: Trial, options: &Options, costs: &CostTable) -> Trial {
        for round in 0..3 {
            let Chain { top, special } = best.chain;
            let chains = match round {
                0 => TOPS.map(|top| Chain { top, special }).to_vec(),
                1 => SPECIALS.map(|special| Chain { top, special }).to_vec(),
                _ => [top - 1, top + 1].map(|top| Chain { top, special }).to_vec(),
            };
            if let Some(trial) = self.best_of(chains, options, costs) {
                best = std::cmp::min_by(best, trial, compare);
            }
        }
        best
    }
}

fn memory(options: &Options) -> f64 {
    options.memory.unwrap_or(DEFAULT_BUDGET) as f64
}

/// The better trial comes first.
pub fn compare(a: &Trial, b: &Trial) -> std::cmp::Ordering {
    a.score.0.total_cmp(&b.score.0).then(a.score.1.total_cmp(&b.score.1))
}
