//! The planning problem in the abstract: a graph of stages, of which each takes one column.

use crate::schedule::{Level, StorageShares};

/// How a tensor is held. A reader takes the same form at the same level or any higher one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Port {
    /// A ring, a layout and a scale. Stages can always be joined in form 0, if levels allow.
    pub form: u16,
    pub level: Level,
}

/// What holding a column's plaintexts takes, and what not holding them costs.
#[derive(Clone, Copy, Debug, Default)]
pub struct PlaintextPrice {
    pub expanded_bytes: f64,
    pub compact_bytes: f64,
    /// The added cost if they are compact.
    pub expanding: f64,
    /// The further cost if they are encoded on the way.
    pub encoding: f64,
}

/// One way to run a stage.
#[derive(Clone, Copy, Debug, Default)]
pub struct Column {
    /// What it means to the caller.
    pub candidate: u32,
    /// That of every operand.
    pub input: Port,
    pub output: Port,
    /// Under the objective, with its plaintexts expanded.
    pub cost: f64,
    pub noise: f64,
    pub plaintexts: PlaintextPrice,
}

/// What makes one tensor.
#[derive(Clone, Debug)]
pub struct Stage {
    /// Earlier stages, each once.
    pub operands: Vec<usize>,
    pub columns: Vec<Column>,
}

/// The most that all the chosen columns may take together.
#[derive(Clone, Copy, Debug)]
pub struct Budget {
    /// Memory for plaintexts.
    pub bytes: f64,
    pub noise: f64,
}

/// A column for each stage, and how its plaintexts are held.
#[derive(Clone, Debug)]
pub struct Selection {
    pub columns: Vec<Column>,
    pub storage: Vec<StorageShares>,
}

/// Stages in which every column can take part in some selection, as far as its neighbours tell.
#[derive(Clone, Debug)]
pub struct Problem {
    /// Their columns are in the order of their outputs.
    pub stages: Vec<Stage>,
    /// For each stage, the later ones that read it.
    pub readers: Vec<Vec<usize>>,
    /// One more than the highest level.
    pub levels: usize,
}

impl Port {
    pub fn serves(self, demand: Self) -> bool {
        self.form == demand.form && self.level >= demand.level
    }
}

impl PlaintextPrice {
    pub fn cost(&self, shares: StorageShares) -> f64 {
        shares.compact * self.expanding + shares.on_the_way * (self.expanding + self.encoding)
    }

    pub fn bytes(&self, shares: StorageShares) -> f64 {
        let expanded = 1.0 - shares.compact - shares.on_the_way;
        expanded * self.expanded_bytes + shares.compact * self.compact_bytes
    }
}

impl Selection {
    fn sum(&self, of: impl Fn(&Column, StorageShares) -> f64) -> f64 {
        self.columns.iter().zip(&self.storage).map(|(column, &shares)| of(column, shares)).sum()
    }

    pub fn cost(&self) -> f64 {
        self.sum(|column, shares| column.cost + column.plaintexts.cost(shares))
    }

    pub fn bytes(&self) -> f64 {
        self.sum(|column, shares| column.plaintexts.bytes(shares))
    }

    pub fn noise(&self) -> f64 {
        self.sum(|column, _| column.noise)
    }
}

impl Problem {
    /// Drops the columns that join no neighbour. `None` if that leaves a stage with none.
    pub fn new(stages: Vec<Stage>) -> Option<Self> {
        let mut readers = vec![Vec::new(); stages.len()];
        for (reader, stage) in stages.iter().enumerate() {
            stage.operands.iter().for_each(|&operand| readers[operand].push(reader));
        }
        let columns = stages.iter().flat_map(|stage| &stage.columns);
        let highest = columns.map(|column| column.output.level.max(column.input.level)).max()?;
        let mut problem = Self { stages, readers, levels: highest.index() + 1 };
        let count = problem.stages.len();
        loop {
            let before = problem.columns();
            (0..count).for_each(|stage| problem.drop_unsupplied(stage));
            (0..count).rev().for_each(|stage| problem.drop_unread(stage));
            if problem.columns() == before {
                break;
            }
        }
        problem.stages.iter_mut().for_each(|stage| stage.columns.sort_by_key(|each| each.output));
        problem.stages.iter().all(|stage| !stage.columns.is_empty()).then_some(problem)
    }

    pub fn columns(&self) -> usize {
        self.stages.iter().map(|stage| stage.columns.len()).sum()
    }

    /// The place of a port in a table for one tensor.
    pub fn index(&self, port: Port) -> usize {
        usize::from(port.form) * self.levels + port.level.index()
    }

    /// The length of such a table.
    pub fn ports(&self, stage: usize) -> usize {
        let last = self.stages[stage].columns.last();
        last.map_or(0, |column| usize::from(column.output.form) + 1) * self.levels
    }

    fn drop_unsupplied(&mut self, stage: usize) {
        for operand in self.stages[stage].operands.clone() {
            let offers = self.stages[operand].columns.iter().map(|column| column.output);
            let highest = extreme_levels(offers, Level::max);
            self.stages[stage].columns.retain(|column| {
                let offered = highest.get(usize::from(column.input.form)).copied().flatten();
                offered.is_some_and(|level| level >= column.input.level)
            });
        }
    }

    fn drop_unread(&mut self, stage: usize) {
        for &reader in &self.readers[stage] {
            let demands = self.stages[reader].columns.iter().map(|column| column.input);
            let lowest = extreme_levels(demands, Level::min);
            self.stages[stage].columns.retain(|column| {
                let needed = lowest.get(usize::from(column.output.form)).copied().flatten();
                needed.is_some_and(|level| level <= column.output.level)
            });
        }
    }
}

/// For each form, the highest or the lowest level of these ports.
fn extreme_levels(
    ports: impl Iterator<Item = Port>,
    extreme: fn(Level, Level) -> Level,
) -> Vec<Option<Level>> {
    let mut levels: Vec<Option<Level>> = Vec::new();
    for Port { form, level } in ports {
        let form = usize::from(form);
        levels.resize(levels.len().max(form + 1), None);
        levels[form] = Some(levels[form].map_or(level, |known| extreme(known, level)));
    }
    levels
}
