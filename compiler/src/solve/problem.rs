//! The planning problem in the abstract: choices with costs, joined by layouts and levels.

use hyphen_kernels::BOOTSTRAP_INPUT_LEVEL;

/// Plaintexts are held expanded, held compact, or encoded on the way.
pub const STORAGES: usize = 3;

/// What a choice costs under the objective, and the memory that its plaintexts take.
#[derive(Clone, Copy, Debug, Default)]
pub struct Price {
    pub cost: f64,
    pub bytes: f64,
}

/// One way to compute a tensor.
#[derive(Clone, Debug)]
pub struct Choice {
    /// The layout of every operand, by position among that tensor's layouts.
    pub input: u8,
    /// The layout of the result.
    pub output: u8,
    /// The levels that it uses up.
    pub depth: u8,
    /// By the level of the result, up to the highest possible, and by storage.
    /// Prices never fall as the level rises.
    pub prices: Vec<[Price; STORAGES]>,
}

/// One tensor.
#[derive(Clone, Debug)]
pub struct Stage {
    /// Earlier stages, each once.
    pub operands: Vec<usize>,
    /// One of them runs from layout 0 to layout 0.
    pub choices: Vec<Choice>,
    /// For each layout, what refreshing this tensor costs, in bootstraps of one ciphertext.
    pub bootstraps: Vec<f64>,
}

#[derive(Clone, Debug)]
pub struct Problem {
    pub stages: Vec<Stage>,
    /// The cost of one bootstrap, by the level that it returns. Empty if there can be none.
    pub bootstrap: Vec<f64>,
    /// The storage that most plaintexts will need. Choices are first compared under it.
    pub likely_storage: u8,
}

/// Everything that is decided about one stage.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Pick {
    pub choice: u16,
    pub storage: u8,
    /// The level at which readers find the tensor.
    pub level: u8,
    /// Whether a bootstrap takes it there.
    pub bootstrap: bool,
}

impl Pick {
    /// The level at which the choice itself ends.
    pub fn computed_level(self) -> u8 {
        if self.bootstrap { BOOTSTRAP_INPUT_LEVEL } else { self.level }
    }
}

impl Problem {
    pub fn choice(&self, stage: usize, pick: Pick) -> &Choice {
        &self.stages[stage].choices[usize::from(pick.choice)]
    }

    /// The level that a pick needs of its operands.
    pub fn demand(&self, stage: usize, pick: Pick) -> u8 {
        pick.computed_level() + self.choice(stage, pick).depth
    }

    /// `None` if the chain is too short for the pick, or its bootstrap would gain nothing.
    pub fn price(&self, stage: usize, pick: Pick) -> Option<Price> {
        let choice = self.choice(stage, pick);
        let prices = choice.prices.get(usize::from(pick.computed_level()))?;
        let mut price = prices[usize::from(pick.storage)];
        if pick.bootstrap {
            let each = self.bootstrap.get(usize::from(pick.level));
            let each = each.filter(|_| pick.level > BOOTSTRAP_INPUT_LEVEL)?;
            price.cost += each * self.stages[stage].bootstraps[usize::from(choice.output)];
        }
        Some(price)
    }

    pub fn total(&self, picks: &[Pick]) -> Price {
        let prices = picks.iter().enumerate().filter_map(|(stage, &pick)| self.price(stage, pick));
        prices.fold(Price::default(), |sum, price| Price {
            cost: sum.cost + price.cost,
            bytes: sum.bytes + price.bytes,
        })
    }

    /// Every possible pick of a stage.
    pub fn picks(&self, stage: usize) -> impl Iterator<Item = Pick> + '_ {
        let choices = self.stages[stage].choices.iter().enumerate();
        let all = choices.flat_map(move |(index, choice)| {
            let levels = 0..choice.prices.len().max(self.bootstrap.len()) as u8;
            let plain =
                levels.map(move |level| Pick { choice: index as u16, level, ..Pick::default() });
            let both = plain.flat_map(|pick| [pick, Pick { bootstrap: true, ..pick }]);
            both.flat_map(move |pick| self.storages(stage, pick))
        });
        all.filter(move |&pick| self.price(stage, pick).is_some())
    }

    /// A pick under each storage, or alone if it has no plaintexts.
    pub fn storages(&self, stage: usize, pick: Pick) -> impl Iterator<Item = Pick> + use<> {
        let pick = Pick { storage: 0, ..pick };
        let stores = self.price(stage, pick).is_some_and(|price| price.bytes > 0.0);
        (0..if stores { STORAGES as u8 } else { 1 }).map(move |storage| Pick { storage, ..pick })
    }
}
