//! The search around the solver: over ring degrees, framings and modulus chains.

use std::sync::Arc;

use hyphen_kernels::{KeyNeeds, ParamSpec, Params};
use hyphen_plans::costs::CostTable;
use rayon::prelude::*;

use super::catalogue::Catalogue;
use super::chain::{Chain, Ring};
use super::guide::Guide;
use super::problem::{Pick, Problem};
use super::sweep::{Beam, sweep};
use crate::error::CompileError;
use crate::ir::Network;
use crate::options::{Objective, Options, Packing, ParamChoice};
use crate::packing::{Framing, Menu, Rules, bits_for};

const GIB: f64 = (1u64 << 30) as f64;
/// What the runtime allows itself when no budget is given.
const DEFAULT_MEMORY: f64 = 7.5 * GIB;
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

/// A ring and a framing, with everything that they allow.
pub struct Setting<'a> {
    ring: Arc<Ring>,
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

impl Setting<'_> {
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
        let picks = sweep(&problem, &self.guide, 0, BEAM)?;
        let (spec, needs) = self.tight_spec(chain, &picks);
        let params = Params::new(spec).ok()?;
        let keys = params.key_bytes(&needs).ok()?;
        let memory = options.memory.map_or(DEFAULT_MEMORY, |bytes| bytes as f64);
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
    fn refine(&self, mut best: Trial, options: &Options, costs: &CostTable) -> Trial {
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

fn compare(a: &Trial, b: &Trial) -> std::cmp::Ordering {
    a.score.0.total_cmp(&b.score.0).then(a.score.1.total_cmp(&b.score.1))
}

pub fn search<'a>(
    network: &'a Network,
    options: &Options,
    costs: &CostTable,
) -> Result<(Setting<'a>, Trial), CompileError> {
    let rules = Rules { packing: options.packing, gaps: options.gap.as_ref() };
    let mut scouted: Vec<(Setting, Trial)> = Vec::new();
    let mut failure = None;
    for log_n in ring_degrees(network, options.params) {
        let ring = Arc::new(Ring::new(log_n, options.params, costs));
        if !ring.can_run(least_depth(network)) {
            continue;
        }
        for framing in framings(network, log_n - 1, options) {
            let menu = match Menu::new(network, framing, rules) {
                Ok(menu) => menu,
                Err(node) => {
                    failure = Some(node.map_or(CompileError::UnusedGap, |node| {
                        CompileError::LayerTooLarge { node: network[node].name.clone() }
                    }));
                    continue;
                }
            };
            let typical = ring.spec(FIRST_CHAIN, None);
            let catalogue =
                Catalogue::new(network, menu, options.packing, options.objective, costs, &typical);
            let guide =
                Guide::new(&catalogue.problem(costs, &typical, ring.bootstraps(FIRST_CHAIN)));
            let setting = Setting { ring: Arc::clone(&ring), catalogue, guide };
            match setting.scout(options, costs) {
                Some(trial) => scouted.push((setting, trial)),
                None => failure = Some(CompileError::TooDeep),
            }
        }
        // Without bootstraps to save, a larger ring only costs more.
        if scouted.iter().any(|(_, trial)| trial.picks.iter().all(|pick| !pick.bootstrap))
            && !overflows(network, log_n - 1)
        {
            break;
        }
    }
    scouted.sort_by(|a, b| compare(&a.1, &b.1));
    let finalists = scouted.into_iter().take(2).map(|(setting, trial)| {
        let trial = setting.refine(trial, options, costs);
        (setting, trial)
    });
    finalists.min_by(|a, b| compare(&a.1, &b.1)).ok_or(failure.unwrap_or(CompileError::TooDeep))
}

/// Whether some tensor needs more than one ciphertext.
fn overflows(network: &Network, log_slots: u8) -> bool {
    network.ids().any(|id| network[id].shape.sizes().map(bits_for).iter().sum::<u8>() > log_slots)
}

/// The levels on the longest path, if no node used more than one.
fn least_depth(network: &Network) -> usize {
    let mut depths = Vec::new();
    for id in network.ids() {
        let before = network.operands(id).iter().map(|operand| depths[operand.index()]).max();
        let free = matches!(network[id].op, crate::ir::Op::Add);
        depths.push(before.map_or(0, |depth| depth + usize::from(!free)));
    }
    depths.into_iter().max().unwrap_or(0)
}

fn ring_degrees(network: &Network, choice: ParamChoice) -> std::ops::RangeInclusive<u8> {
    match choice {
        ParamChoice::Auto => 13..=16,
        ParamChoice::Paper => 16..=16,
        ParamChoice::InsecureTest => {
            let largest = network.ids().map(|id| network[id].shape.volume()).max().unwrap_or(1);
            let log_n = bits_for(largest).saturating_sub(1).clamp(10, 13);
            log_n..=log_n
        }
    }
}

fn framings(network: &Network, log_slots: u8, options: &Options) -> Vec<Framing> {
    let shape = network[network.input()].shape;
    let plane = bits_for(shape.rows) + bits_for(shape.columns);
    // An image that leaves no room for channels is split into phases, which its strides merge.
    let most_phases = (plane + 4).saturating_sub(log_slots).div_ceil(2).min(plane / 2);
    let phases =
        if plane + 2 > log_slots { most_phases.saturating_sub(1)..=most_phases } else { 0..=0 };
    let inner = match (&options.gap, options.packing) {
        _ if plane == 0 => 0..=0,
        (_, Packing::Multiplexed) => 0..=0,
        (Some(gaps), _) => 0..=gaps.sizes().next().map_or(0, |size| size.ilog2() as u8),
        (None, _) => 0..=1,
    };
    let framing = |phases| inner.clone().map(move |inner| Framing { log_slots, inner, phases });
    phases.flat_map(framing).collect()
}
