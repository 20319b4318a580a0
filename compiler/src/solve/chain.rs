//! The parameter sets that a ring allows.

use hyphen_kernels::{BOOTSTRAP_INPUT_LEVEL, BootstrapSpec, ParamSpec, Params, bootstrap_depth};
use hyphen_plans::costs::{CostTable, Operation};

use crate::options::ParamChoice;

/// The paper leaves the network this many levels between bootstraps, and cuts keys into 6 digits.
const PAPER_LEVELS: u8 = 6;
const PAPER_DIGITS: u8 = 6;
/// No chain for tests goes higher, and no search looks higher.
const INSECURE_TOP: u8 = 14;
const HIGHEST_LEVEL: u8 = 40;

/// A ring degree, with the best bootstrap to each level that its modulus has room for.
pub struct Ring {
    pub log_n: u8,
    choice: ParamChoice,
    /// By output level. Empty if the ring cannot bootstrap.
    bootstraps: Vec<ParamSpec>,
}

/// The limits within which the solver places levels.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Chain {
    pub top: u8,
    pub special: u8,
}

impl Ring {
    pub fn new(log_n: u8, choice: ParamChoice, costs: &CostTable) -> Self {
        let mut ring = Self { log_n, choice, bootstraps: Vec::new() };
        let best = |level: u8| {
            let output_level = level.max(BOOTSTRAP_INPUT_LEVEL + 1);
            let limbs = output_level + 1 + bootstrap_depth(log_n);
            let digits =
                if choice == ParamChoice::Paper { PAPER_DIGITS..=PAPER_DIGITS } else { 1..=limbs };
            let specs = digits.map(|digits| ParamSpec {
                bootstrap: Some(BootstrapSpec { output_level, special: limbs.div_ceil(digits) }),
                ..ring.spec(Chain { top: output_level, special: 1 }, None)
            });
            let operation = Operation::Bootstrap { log_period: log_n - 1 };
            let seconds = |spec: &ParamSpec| costs.seconds(spec, operation, output_level);
            specs
                .filter(|&spec| Params::new(spec).is_ok())
                .min_by(|a, b| seconds(a).total_cmp(&seconds(b)))
        };
        ring.bootstraps = (0..=ring.ceiling()).map_while(best).collect();
        ring
    }

    fn ceiling(&self) -> u8 {
        match self.choice {
            ParamChoice::Auto => HIGHEST_LEVEL,
            ParamChoice::Paper => BOOTSTRAP_INPUT_LEVEL + PAPER_LEVELS,
            ParamChoice::InsecureTest => INSECURE_TOP,
        }
    }

    /// The parameters of a chain whose bootstraps, if any, return at most `bootstrap`.
    pub fn spec(&self, chain: Chain, bootstrap: Option<u8>) -> ParamSpec {
        ParamSpec {
            log_n: self.log_n,
            top_level: chain.top,
            special: chain.special,
            bootstrap: bootstrap.and_then(|level| self.bootstraps[usize::from(level)].bootstrap),
            insecure: self.choice == ParamChoice::InsecureTest,
        }
    }

    /// Whether a path of this many levels fits, with bootstraps or without.
    pub fn can_run(&self, depth: usize) -> bool {
        let longest = self.fit(Chain { top: u8::MAX, special: 1 });
        !self.bootstraps.is_empty() || longest.is_some_and(|chain| usize::from(chain.top) >= depth)
    }

    /// The bootstraps that a chain can use, by output level.
    pub fn bootstraps(&self, chain: Chain) -> &[ParamSpec] {
        let levels = 0..self.bootstraps.len().min(usize::from(chain.top) + 1) as u8;
        let fits = |&level: &u8| Params::new(self.spec(chain, Some(level))).is_ok();
        &self.bootstraps[..levels.take_while(fits).count()]
    }

    /// The chain nearest to this one that the ring's modulus has room for.
    pub fn fit(&self, wanted: Chain) -> Option<Chain> {
        let special = match self.choice {
            ParamChoice::Paper => self.bootstraps.last()?.bootstrap?.special,
            _ => wanted.special,
        };
        let top = if self.choice == ParamChoice::Paper { u8::MAX } else { wanted.top };
        let chains = (1..=top.min(self.ceiling())).rev().map(|top| Chain { top, special });
        chains.into_iter().find(|&chain| Params::new(self.spec(chain, None)).is_ok())
    }
}
