//! Turns a menu into the solver's choices, and prices them for a parameter set.

use hyphen_kernels::{KeyNeeds, ParamSpec};
use hyphen_plans::costs::{CostTable, Operation};
use hyphen_plans::weights::LinearMap;

use super::problem::{Choice, Pick, Price, Problem, Stage};
use super::work::{Rates, Work};
use crate::ir::{Network, NodeId, Op};
use crate::lower::elementwise_instructions;
use crate::options::{Objective, Options, Packing};
use crate::packing::{Algorithm, Candidates};
use crate::schedule::{Decision, Masking};

/// One rotation or bootstrap, when it is the objective, outweighs this many seconds.
const FIRST_OBJECTIVE: f64 = 1000.0;
/// Under the paper's packing, its baseline convolution runs only where nothing else can.
const LAST_RESORT: f64 = 10.0;

/// One way to compute a node.
#[derive(Clone, Debug)]
struct Way {
    input: u8,
    output: u8,
    /// Its position in the menu, for a linear node.
    method: Option<usize>,
    masking: Masking,
    work: Work,
    handicap: f64,
}

/// The ways to compute each node of a network.
pub struct Catalogue<'a> {
    pub network: &'a Network,
    menu: Candidates,
    objective: Objective,
    /// Whether two ciphertexts share each bootstrap. The paper's do not.
    pub paired: bool,
    likely_storage: u8,
    ways: Vec<Vec<Way>>,
}

impl<'a> Catalogue<'a> {
    /// `typical` is a parameter set under which to compare ways that do the same job,
    /// and `spare_bytes` about the memory that plaintexts will have.
    pub fn new(
        network: &'a Network,
        menu: Candidates,
        options: &Options,
        costs: &CostTable,
        typical: &ParamSpec,
        spare_bytes: f64,
    ) -> Self {
        let &Options { packing, objective, .. } = options;
        let ways = network.ids().map(|id| ways(network, &menu, id, packing)).collect();
        let paired = packing == Packing::Auto;
        let mut catalogue = Self { network, menu, objective, paired, likely_storage: 0, ways };
        let (rates, level) = (Rates::new(costs, typical), typical.top_level / 2);
        // A storage is the likely one if half of the plaintexts fit under it.
        let fits =
            |&storage: &u8| catalogue.least_bytes(&rates, level, storage) <= 2.0 * spare_bytes;
        catalogue.likely_storage = (0..2).find(fits).unwrap_or(2);
        catalogue.prune(&rates, level);
        catalogue
    }

    fn least_bytes(&self, rates: &Rates, level: u8, storage: u8) -> f64 {
        let bytes = |way: &Way| self.prices(way, rates, level)[usize::from(storage)].bytes;
        self.ways.iter().filter_map(|ways| ways.iter().map(bytes).min_by(f64::total_cmp)).sum()
    }

    fn prices(&self, way: &Way, rates: &Rates, level: u8) -> [Price; 3] {
        let slots = self.menu.layouts[0][0].slots() as f64;
        let first = match self.objective {
            Objective::Rotations => way.work.rotations as f64 * FIRST_OBJECTIVE,
            Objective::Time | Objective::Bootstraps => 0.0,
        };
        let weigh = |price: Price| Price { cost: (price.cost + first) * way.handicap, ..price };
        way.work.prices(rates, level, slots).map(weigh)
    }

    /// Keeps the cheapest way for each pair of layouts and each depth.
    fn prune(&mut self, rates: &Rates, level: u8) {
        let key = |way: &Way| (way.input, way.output, way.work.depth);
        let mut all = std::mem::take(&mut self.ways);
        for ways in &mut all {
            let cost =
                |way: &Way| self.prices(way, rates, level)[usize::from(self.likely_storage)].cost;
            ways.sort_by(|a, b| key(a).cmp(&key(b)).then_with(|| cost(a).total_cmp(&cost(b))));
            ways.dedup_by_key(|way| key(way));
        }
        self.ways = all;
    }

    /// The problem for a parameter set. `bootstraps[level]` is the set under which to price a
    /// bootstrap that returns that level.
    pub fn problem(
        &self,
        costs: &CostTable,
        spec: &ParamSpec,
        bootstraps: &[ParamSpec],
    ) -> Problem {
        let rates = Rates::new(costs, spec);
        let choice = |way: &Way| {
            let levels = 0..(spec.top_level + 1).saturating_sub(way.work.depth);
            let prices = levels.map(|level| self.prices(way, &rates, level)).collect();
            Choice { input: way.input, output: way.output, depth: way.work.depth, prices }
        };
        let one = |spec: &ParamSpec, level| {
            costs.seconds(spec, Operation::Bootstrap { log_period: spec.log_n - 1 }, level)
        };
        let pair = match (bootstraps.last(), bootstraps.len().saturating_sub(1) as u8) {
            _ if !self.paired => 2.0,
            (Some(spec), top) if self.objective != Objective::Bootstraps => {
                costs.seconds(spec, Operation::BootstrapPair, top) / one(spec, top)
            }
            _ => 1.0,
        };
        let stage = |id: NodeId| {
            let mut operands: Vec<_> =
                self.network.operands(id).iter().map(|o| o.index()).collect();
            operands.dedup();
            let layouts = self.menu.layouts[id.index()].iter();
            let counts = layouts.map(|layout| layout.ciphertexts().len());
            Stage {
                operands,
                choices: self.ways[id.index()].iter().map(choice).collect(),
                bootstraps: counts.map(|n| (n / 2) as f64 * pair + (n % 2) as f64).collect(),
            }
        };
        let first = if self.objective == Objective::Bootstraps { FIRST_OBJECTIVE } else { 0.0 };
        Problem {
            stages: self.network.ids().map(stage).collect(),
            bootstrap: bootstraps
                .iter()
                .zip(0..)
                .map(|(spec, level)| first + one(spec, level))
                .collect(),
            likely_storage: self.likely_storage,
        }
    }

    /// How much of a cost is the first objective, and how much the seconds that break ties.
    pub fn split_cost(&self, cost: f64) -> (f64, f64) {
        match self.objective {
            Objective::Time => (0.0, cost),
            _ => ((cost / FIRST_OBJECTIVE).floor(), cost % FIRST_OBJECTIVE),
        }
    }

    /// What the picks mean for each node.
    pub fn steps(&self, picks: &[Pick]) -> Vec<Decision> {
        let step = |(node, pick): (usize, &Pick)| {
            let way = &self.ways[node][usize::from(pick.choice)];
            Decision {
                layout: self.menu.layouts[node][usize::from(way.output)].clone(),
                method: way.method.map(|at| self.menu.methods[node][at].method.clone()),
                masking: way.masking,
                level: pick.computed_level(),
                bootstrap: pick.bootstrap.then_some(pick.level),
            }
        };
        picks.iter().enumerate().map(step).collect()
    }

    /// About the keys that the picks need, and the highest level that they use.
    pub fn key_needs(&self, picks: &[Pick]) -> (KeyNeeds, u8) {
        let (mut needs, mut top) = (KeyNeeds::default(), 0);
        for (node, pick) in picks.iter().enumerate() {
            let way = &self.ways[node][usize::from(pick.choice)];
            let level = pick.computed_level() + way.work.depth;
            top = top.max(level).max(pick.level);
            match way.method.map(|at| &self.menu.methods[node][at].method) {
                Some(method) => {
                    let folds = method.sums().into_iter().chain(method.copies());
                    let passes = method.transforms().flat_map(|pass| pass.steps());
                    for step in passes.chain(folds.map(|fold| fold.step)) {
                        let highest = needs.rotations.entry(step).or_default();
                        *highest = level.max(*highest);
                    }
                }
                None if way.work.depth > 0 => {
                    needs.relinearization = needs.relinearization.max(Some(level));
                }
                None => {}
            }
            if pick.bootstrap {
                let log_slots = self.menu.layouts[0][0].slot_bits.len() as u8;
                let highest = needs.bootstraps.entry(log_slots).or_default();
                *highest = pick.level.max(*highest);
            }
        }
        (needs, top)
    }
}

fn ways(network: &Network, menu: &Candidates, id: NodeId, packing: Packing) -> Vec<Way> {
    let Op::Linear { map, .. } = &network[id].op else {
        let instructions = elementwise_instructions(&network[id].op);
        let layouts = menu.layouts[id.index()].iter().zip(0..);
        let ways = layouts.map(|(layout, at)| Way {
            input: at,
            output: at,
            method: None,
            masking: Masking::OwnLevel,
            work: match network[id].op {
                Op::Input => Work::of_query(layout.ciphertexts().len()),
                _ => Work::of_elementwise(&instructions, layout.ciphertexts().len()),
            },
            handicap: 1.0,
        });
        return ways.collect();
    };
    // A mask that shares a level is coarse. In an answer, it would let partial sums show through.
    let shares = packing == Packing::Auto && !feeds_answer(network, id);
    let masking = if shares { Masking::SharedLevel } else { Masking::OwnLevel };
    let alternates = matches!(packing, Packing::Hyphen | Packing::HyphenNaive)
        && matches!(map, LinearMap::Convolution(window) if window.kernel_len() > 1)
        && network[id].shape.plane() > 1;
    let ways = menu.methods[id.index()].iter().enumerate().map(|(at, entry)| Way {
        input: entry.input as u8,
        output: entry.output as u8,
        method: Some(at),
        masking,
        work: Work::of_method(&entry.method, masking),
        handicap: if alternates && entry.method.algorithm == Algorithm::MpConv {
            LAST_RESORT
        } else {
            1.0
        },
    });
    ways.collect()
}

/// Whether a node's slots reach the answer with no linear map on the way.
fn feeds_answer(network: &Network, id: NodeId) -> bool {
    let mut reached = vec![id];
    let mut next = 0;
    while let Some(&node) = reached.get(next) {
        next += 1;
        for reader in network.readers(node) {
            if !matches!(network[reader].op, Op::Linear { .. }) && !reached.contains(&reader) {
                reached.push(reader);
            }
        }
    }
    reached.iter().any(|node| network.results.contains(node))
}
