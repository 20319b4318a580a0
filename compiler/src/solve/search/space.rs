//! One set of rings and one placement of the input, and the search over its configurations.

use std::fmt;
use std::sync::Arc;

use hyphen_kernels::ParamSpec;
use hyphen_plans::memory::planning_bytes;
use rayon::prelude::*;
use tracing::info;

use super::chain::{HIGHEST_LEVEL, Ring};
use super::configuration::{Configuration, Coordinate};
use super::keys::{Requirements, requirements};
use super::score::{Score, plaintext_budget};
use super::task::Task;
use super::variants::overflows;
use crate::error::CompileError;
use crate::ir::Network;
use crate::options::Options;
use crate::packing::{InputPlacement, Obstacle};
use crate::schedule::Level;
use crate::solve::costed::{CostedCandidates, Pricing, Rates, decisions};
use crate::solve::optimise::{
    Budget, Effort, Incumbent, Penalties, Problem, Selection, find_incumbent, fit_storage,
};

const QUICK: Effort = Effort { sweeps: 2, beam_width: 48, precision: 4.0, rounds: 7 };

pub struct Space<'a> {
    task: Task<'a>,
    /// Largest first.
    pub rings: Arc<[Ring]>,
    pub placement: InputPlacement,
    pub candidates: CostedCandidates<'a>,
}

/// A configuration, and the cost of the best selection that was found under it.
pub struct Priced {
    pub configuration: Configuration,
    pub incumbent: Incumbent,
    pub needs: Requirements,
    pub budget: Budget,
    pub score: Score,
}

impl<'a> Space<'a> {
    pub fn new(
        task: Task<'a>,
        network: &'a Network,
        rings: &Arc<[Ring]>,
        placement: InputPlacement,
    ) -> Result<Self, CompileError> {
        let (usual, samples) = (Configuration::usual(rings[0].log_n), placement.samples);
        let typical = chains(rings, usual).or_else(|| chains(rings, usual.longest(1)));
        let holds_samples = |chain: &ParamSpec| samples.start + samples.count < chain.log_n;
        let typical = typical.ok_or(CompileError::TooDeep)?.into_iter().take_while(holds_samples);
        let typical: Vec<_> = typical.map(|chain| Rates::new(task.costs, chain)).collect();
        let Task { circuit, options, hoists, .. } = task;
        let found = CostedCandidates::new(
            network,
            &circuit.sensitivity,
            task.scales(placement),
            placement,
            &typical,
            options,
            hoists,
        );
        let candidates = found.map_err(|obstacle| match obstacle {
            Obstacle::TooManyProducts(id) => {
                CompileError::LayerTooLarge { node: network[id].name.clone() }
            }
            Obstacle::UnusedGap => CompileError::UnusedGap,
        })?;
        Ok(Self { task, rings: rings[..typical.len()].into(), placement, candidates })
    }

    fn bootstraps(&self, configuration: Configuration, largest: ParamSpec) -> Vec<ParamSpec> {
        let is_allowed = configuration.bootstraps && self.candidates.scales.allow_bootstraps();
        if is_allowed { self.rings[0].bootstraps(largest) } else { Vec::new() }
    }

    pub fn problem(&self, configuration: Configuration) -> Option<Problem> {
        let chains = chains(&self.rings, configuration)?;
        let bootstraps = self.bootstraps(configuration, chains[0]);
        Pricing::new(
            &self.candidates,
            self.task.costs,
            &chains,
            &bootstraps,
            &configuration.key_caps,
        )
        .problem()
    }

    pub fn requirements(
        &self,
        configuration: Configuration,
        selection: &Selection,
    ) -> Option<Requirements> {
        let (chains, decisions) =
            (chains(&self.rings, configuration)?, decisions(&self.candidates, selection));
        let bootstraps = self.bootstraps(configuration, chains[0]);
        requirements(self.candidates.network, &decisions, &chains, &bootstraps)
    }

    pub fn score(&self, selection: &Selection, needs: &Requirements, budget: Budget) -> Score {
        Score::of(selection, needs, budget, self.placement.samples.batch(), self.task.options)
    }

    /// A similar configuration's budget and penalties are a good start.
    fn price(&self, configuration: Configuration, similar: Option<&Priced>) -> Option<Priced> {
        let memory = planning_bytes(self.task.options.memory) as f64;
        let guess = similar.map_or(memory / 2.0, |similar| similar.budget.bytes.max(0.0));
        let budget = Budget { bytes: guess, noise: self.task.noise };
        let penalties = similar.map_or_else(Penalties::default, |it| it.incumbent.penalties);
        let mut incumbent =
            find_incumbent(&self.problem(configuration)?, budget, penalties, QUICK)?;

        let needs = self.requirements(configuration, &incumbent.selection)?;
        let room = memory - needs.key_bytes - needs.working_bytes;
        let bytes = plaintext_budget(room, &incumbent.selection, self.task.options);
        let budget = Budget { bytes, ..budget };
        incumbent.selection = fit_storage(incumbent.selection.columns, budget.bytes).0;
        let score = self.score(&incumbent.selection, &needs, budget);
        let reached = Level(chains(&self.rings, configuration)?[0].top_level);
        let configuration = Configuration { top: reached, ..configuration };
        Some(Priced { configuration, incumbent, needs, budget, score })
    }

    fn best_of(
        &self,
        mut configurations: Vec<Configuration>,
        similar: Option<&Priced>,
    ) -> Option<Priced> {
        let effect =
            |each: &Configuration| (chains(&self.rings, *each), each.bootstraps, each.key_caps);
        configurations.dedup_by_key(|each| effect(each));
        configurations
            .retain(|each| similar.is_none_or(|it| effect(&it.configuration) != effect(each)));
        let priced: Vec<_> =
            configurations.par_iter().map(|&each| self.price(each, similar)).collect();
        priced.into_iter().flatten().reduce(Priced::better)
    }

    /// A first look: a usual chain, and the longest ones.
    pub fn scout(&self) -> Option<Priced> {
        let usual = Configuration::usual(self.rings[0].log_n);
        let InputPlacement { log_slots, samples, .. } = self.placement;
        let is_large = samples.count == 0 && overflows(self.candidates.network, log_slots);
        let first = self
            .best_of(vec![if is_large { usual.short() } else { usual }, usual.longest(6)], None);
        let mut best =
            first.or_else(|| self.best_of(vec![usual.longest(2), usual.longest(1)], None))?;
        if best.score.excess_keys > 0.0
            && let Some(frugal) = self.best_of(usual.frugal(), Some(&best))
        {
            best = best.better(frugal);
        }
        let InputPlacement { inner, phases: [rows, columns], segments, .. } = self.placement;
        info!(
            "with {inner} gap, {rows}+{columns} phase and {segments} segment bits, and {} sample \
             bits from bit {}: {best}",
            samples.count, samples.start
        );
        Some(best)
    }

    /// Coordinate descent. Limits on keys pull against each other, so they get a second round.
    pub fn refine(&self, mut best: Priced) -> Priced {
        let Options { max_keys, max_key_size, .. } = self.task.options;
        let limits_keys = max_keys.is_some() || max_key_size.is_some();
        let specials = (0..self.rings.len()).map(|ring| Coordinate::Special { ring });
        let caps = (0..self.rings.len()).map(|ring| Coordinate::KeyCap { ring });
        let first = [Coordinate::Bootstraps, Coordinate::Top].into_iter();
        let round = first.chain(specials).chain(caps).chain([Coordinate::NearbyTop]);
        for coordinate in std::iter::repeat_n(round, 1 + usize::from(limits_keys)).flatten() {
            let used = Level(best.needs.rings[0].top_level);
            let neighbours = best.configuration.along(coordinate, used, limits_keys);
            if self.matters(coordinate, &best)
                && let Some(found) = self.best_of(neighbours, Some(&best))
            {
                best = best.better(found);
            }
        }
        info!("refined to {best}");
        best
    }

    fn matters(&self, coordinate: Coordinate, best: &Priced) -> bool {
        match coordinate {
            Coordinate::Special { ring } | Coordinate::KeyCap { ring } => {
                ring == 0 || best.needs.rings.iter().any(|it| it.log_n == self.rings[ring].log_n)
            }
            Coordinate::Bootstraps => best.needs.rings[0].bootstrap.is_some(),
            Coordinate::Top | Coordinate::NearbyTop => true,
        }
    }
}

impl Priced {
    fn better(self, other: Self) -> Self {
        if other.score < self.score { other } else { self }
    }
}

impl fmt::Display for Priced {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for ring in &self.needs.rings {
            write!(f, "2^{} with {}+{} primes, ", ring.log_n, ring.top_level + 1, ring.special)?;
        }
        let (keys, noise) = (self.needs.key_bytes, self.incumbent.selection.noise());
        write!(
            f,
            "{:.0} MiB of keys, {:.0}% of the noise allowed, {:.3e} s an input with the keys' burden",
            keys / f64::from(1 << 20),
            100.0 * noise / self.budget.noise,
            self.score.burdened_seconds
        )
    }
}

fn chains(rings: &[Ring], configuration: Configuration) -> Option<Vec<ParamSpec>> {
    let tops = [configuration.top].into_iter().chain(std::iter::repeat(HIGHEST_LEVEL));
    let wanted = tops.zip(configuration.specials);
    rings.iter().zip(wanted).map(|(ring, (top, special))| ring.fit(top, special)).collect()
}
