//! The parameter sets that a ring allows.

use hyphen_kernels::{BOOTSTRAP_DEPTH, BootstrapSpec, ParamSpec, Params};
use hyphen_plans::costs::{CostTable, Operation};

use crate::options::ParamChoice;
use crate::schedule::Level;

/// The paper leaves the network this many levels between bootstraps, and cuts keys into 6 digits.
const PAPER_LEVELS: u8 = 6;
const PAPER_DIGITS: u8 = 6;
/// No chain for tests goes higher, and no search looks higher.
const INSECURE_TOP: Level = Level(14);
pub const HIGHEST_LEVEL: Level = Level(40);

/// A ring degree, with the best bootstrap to each level that its modulus has room for.
#[derive(Clone)]
pub struct Ring {
    pub log_n: u8,
    choice: ParamChoice,
    /// By output level. Empty if the ring cannot bootstrap.
    bootstraps: Vec<BootstrapSpec>,
}

impl Ring {
    pub fn without_bootstraps(log_n: u8, choice: ParamChoice) -> Self {
        Self { log_n, choice, bootstraps: Vec::new() }
    }

    pub fn new(log_n: u8, choice: ParamChoice, costs: &CostTable) -> Self {
        let ring = Self::without_bootstraps(log_n, choice);
        let best = |level: Level| {
            let level = level.max(Level::BOOTSTRAP_INPUT + 1);
            let limbs = level.0 + 1 + BOOTSTRAP_DEPTH;
            let digits =
                if choice == ParamChoice::Paper { PAPER_DIGITS..=PAPER_DIGITS } else { 1..=limbs };
            let specs = digits.map(|digits| {
                let bootstrap =
                    BootstrapSpec { output_level: level.0, special: limbs.div_ceil(digits) };
                ParamSpec { bootstrap: Some(bootstrap), ..ring.spec(level, 1) }
            });
            let operation = Operation::Bootstrap { log_period: log_n - 1 };
            let seconds = |spec: &ParamSpec| costs.seconds(spec, operation, level.0);
            let valid = specs.filter(|&spec| Params::new(spec).is_ok());
            valid.min_by(|a, b| seconds(a).total_cmp(&seconds(b)))?.bootstrap
        };
        Self { bootstraps: ring.ceiling().and_below().map_while(best).collect(), ..ring }
    }

    fn ceiling(&self) -> Level {
        match self.choice {
            ParamChoice::Auto => HIGHEST_LEVEL,
            ParamChoice::Paper => Level::BOOTSTRAP_INPUT + PAPER_LEVELS,
            ParamChoice::InsecureTest => INSECURE_TOP,
        }
    }

    fn spec(&self, top: Level, special: u8) -> ParamSpec {
        let insecure = self.choice == ParamChoice::InsecureTest;
        ParamSpec { log_n: self.log_n, top_level: top.0, special, bootstrap: None, insecure }
    }

    /// Whether a path of this many levels fits, with bootstraps or without.
    pub fn can_run(&self, depth: usize) -> bool {
        let longest = self.fit(HIGHEST_LEVEL, 1);
        !self.bootstraps.is_empty()
            || longest.is_some_and(|spec| usize::from(spec.top_level) >= depth)
    }

    /// The chain with each bootstrap that it can use, by output level.
    pub fn bootstraps(&self, chain: ParamSpec) -> Vec<ParamSpec> {
        let within = self.bootstraps.iter().take(usize::from(chain.top_level) + 1);
        let specs = within.map(|&bootstrap| ParamSpec { bootstrap: Some(bootstrap), ..chain });
        specs.take_while(|&spec| Params::new(spec).is_ok()).collect()
    }

    /// The chain nearest to the one wanted that the ring's modulus has room for.
    pub fn fit(&self, top: Level, special: u8) -> Option<ParamSpec> {
        let (top, special) = match self.choice {
            ParamChoice::Paper => (self.ceiling(), self.bootstraps.last()?.special),
            _ => (top.min(self.ceiling()), special),
        };
        let mut chains = (1..=top.0).rev().map(|top| self.spec(Level(top), special));
        chains.find(|&spec| Params::new(spec).is_ok())
    }
}
