//! Lower bounds, from the dual of the integer program's linear relaxation.
//!
//! Each reader pays its operand's stage a price for each port, and the budgets are replaced by
//! penalties. Whatever the prices, no selection costs less than the sum of every stage's cheapest
//! column. Sweeps over the graph move each stage's slack on to its neighbours, which never lowers
//! that sum. On a chain, one sweep is exact dynamic programming.

use super::problem::{Budget, Column, Problem};

/// What a unit of each budget costs.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Penalties {
    pub per_byte: f64,
    pub per_noise: f64,
}

impl Penalties {
    /// A column's cost under the storage that suits these penalties best.
    fn cost(self, column: &Column) -> f64 {
        let price = column.plaintexts;
        let expanded = self.per_byte * price.expanded_bytes;
        let compact = price.expanding + self.per_byte * price.compact_bytes;
        let storage = expanded.min(compact).min(price.expanding + price.encoding);
        column.cost + storage + self.per_noise * column.noise
    }
}

pub struct Relaxation<'a> {
    pub problem: &'a Problem,
    /// Of each stage's columns, with the penalties.
    pub costs: Vec<Vec<f64>>,
    /// By stage, operand and port. Infinite for a port that the operand never has.
    prices: Vec<Vec<Vec<f64>>>,
    /// What the penalties would charge for the whole budget.
    allowance: f64,
    /// No selection within the budget costs less.
    pub bound: f64,
}

impl<'a> Relaxation<'a> {
    pub fn new(problem: &'a Problem) -> Self {
        let free = |&operand: &usize| {
            let mut prices = vec![f64::INFINITY; problem.ports(operand)];
            let columns = problem.stages[operand].columns.iter();
            columns.for_each(|column| prices[problem.index(column.output)] = 0.0);
            prices
        };
        let prices = problem.stages.iter().map(|stage| stage.operands.iter().map(free).collect());
        Self { problem, costs: Vec::new(), prices: prices.collect(), allowance: 0.0, bound: 0.0 }
    }

    /// Keeps the prices, which are a good start under any penalties.
    pub fn penalise(&mut self, penalties: Penalties, budget: Budget) {
        let costs = |columns: &[Column]| columns.iter().map(|each| penalties.cost(each)).collect();
        self.costs = self.problem.stages.iter().map(|stage| costs(&stage.columns)).collect();
        self.allowance = penalties.per_byte * budget.bytes + penalties.per_noise * budget.noise;
        self.bound = f64::NEG_INFINITY;
    }

    /// Sweeps to the input and back. The prices then tell what each port costs to reach.
    /// `visit` is given each stage, and a bound on the selections that take each of its columns.
    pub fn ascend(&mut self, mut visit: impl FnMut(usize, &mut dyn Iterator<Item = f64>)) {
        let stages = 0..self.problem.stages.len();
        stages.clone().rev().for_each(|stage| self.pass_slack_back(stage));
        let mut sum = 0.0;
        for stage in stages {
            let reduced = self.reduced_costs(stage);
            let least = minimum(&reduced);
            visit(stage, &mut reduced.iter().map(|cost| self.bound + (cost - least)));
            self.pass_slack_on(stage, &reduced, least);
            sum += least;
        }
        self.bound = sum - self.allowance;
    }

    /// For each demand on an operand, the least that the stage pays for a port that serves it.
    pub fn demand_prices(&self, stage: usize, operand: usize) -> Vec<f64> {
        let mut prices = self.prices[stage][operand].clone();
        for form in prices.chunks_mut(self.problem.levels) {
            running_minimum(form.iter_mut().rev());
        }
        prices
    }

    fn edge(&self, stage: usize, reader: usize) -> usize {
        let operands = &self.problem.stages[reader].operands;
        operands.iter().position(|&operand| operand == stage).expect("it is a reader")
    }

    /// Each column's cost, with what it pays and less what it earns.
    fn reduced_costs(&self, stage: usize) -> Vec<f64> {
        let problem = self.problem;
        let (mut costs, columns) = (self.costs[stage].clone(), &problem.stages[stage].columns);
        for operand in 0..self.prices[stage].len() {
            let paid = self.demand_prices(stage, operand);
            for (cost, column) in costs.iter_mut().zip(columns) {
                *cost += paid[problem.index(column.input)];
            }
        }
        for &reader in &problem.readers[stage] {
            let earned = &self.prices[reader][self.edge(stage, reader)];
            for (cost, column) in costs.iter_mut().zip(columns) {
                *cost -= earned[problem.index(column.output)];
            }
        }
        costs
    }

    /// Raises the price of each port by what the stage loses in making it.
    fn pass_slack_on(&mut self, stage: usize, reduced: &[f64], least: f64) {
        let problem = self.problem;
        let mut slack = vec![f64::INFINITY; problem.ports(stage)];
        for (cost, column) in reduced.iter().zip(&problem.stages[stage].columns) {
            let known = &mut slack[problem.index(column.output)];
            *known = known.min(cost - least);
        }
        let share = 1.0 / problem.readers[stage].len() as f64;
        for &reader in &problem.readers[stage] {
            let edge = self.edge(stage, reader);
            let prices = self.prices[reader][edge].iter_mut();
            prices.zip(&slack).for_each(|(price, slack)| *price += share * slack);
        }
    }

    /// Lowers the price of each operand's port by what the stage loses in reading it.
    fn pass_slack_back(&mut self, stage: usize) {
        let (problem, operands) = (self.problem, self.prices[stage].len());
        for operand in 0..operands {
            let (reduced, paid) = (self.reduced_costs(stage), self.demand_prices(stage, operand));
            let mut unpaid = vec![f64::INFINITY; paid.len()];
            for (cost, column) in reduced.iter().zip(&problem.stages[stage].columns) {
                let at = problem.index(column.input);
                unpaid[at] = unpaid[at].min(cost - paid[at]);
            }
            unpaid.chunks_mut(problem.levels).for_each(|form| running_minimum(form.iter_mut()));
            let (least, share) = (minimum(&reduced), 1.0 / (operands - operand) as f64);
            for (price, unpaid) in self.prices[stage][operand].iter_mut().zip(unpaid) {
                if price.is_finite() {
                    *price -= share * (unpaid + *price - least);
                }
            }
        }
    }
}

fn minimum(values: &[f64]) -> f64 {
    values.iter().copied().fold(f64::INFINITY, f64::min)
}

fn running_minimum<'a>(values: impl Iterator<Item = &'a mut f64>) {
    let mut least = f64::INFINITY;
    for value in values {
        least = least.min(*value);
        *value = least;
    }
}
