//! A beam search from the outputs back to the input, for a good selection to bound the rest by.
//!
//! A state lists what the decided stages demand of the tensors that are still to be made. The
//! relaxation's prices for those demands are its cost-to-go bound.

use rustc_hash::FxHashSet;

use super::problem::{Column, Port};
use super::relaxation::Relaxation;

/// Different paths often reach one state, so this many times the width are looked at.
const REPEATS: usize = 6;
/// A beam that meets a dead end tries once more, this many times as wide.
const WIDENING: usize = 16;

/// Which of the columns that meet a demand are tried. A higher level seldom costs less.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Levels {
    Lowest,
    All,
}

/// A state, and the last decision on the way to it.
#[derive(Clone, Copy, Default)]
struct Link {
    cost: f64,
    /// With the cost-to-go bound.
    estimate: f64,
    parent: u32,
    column: u32,
}

/// How one stage changes the list of tensors that are waited for.
struct Frontier<'a> {
    columns: &'a [Column],
    /// Where the stage itself is in the list before it, unless nothing reads it.
    own: Option<usize>,
    /// Where its operands are in the list after it.
    places: Vec<usize>,
}

/// The best columns found under the relaxation's penalties, or `None` at a dead end.
pub fn beam_search(relaxation: &Relaxation, width: usize) -> Option<Vec<Column>> {
    search(relaxation, width, Levels::Lowest)
        .or_else(|| search(relaxation, WIDENING * width, Levels::All))
}

fn search(relaxation: &Relaxation, width: usize, levels: Levels) -> Option<Vec<Column>> {
    let problem = relaxation.problem;
    // Each tensor that is waited for, with the sum of its decided readers' prices.
    let mut waiting: Vec<(usize, Vec<f64>)> = Vec::new();
    let (mut states, mut history) = (vec![Vec::new()], vec![vec![Link::default()]]);
    for stage in (0..problem.stages.len()).rev() {
        let frontier = Frontier::advance(relaxation, stage, &mut waiting);
        let (mut links, mut next) = (Vec::new(), Vec::new());
        let mut safest: Option<(usize, Link)> = None;
        for ((state, link), parent) in states.iter().zip(history.last()?).zip(0..) {
            for column in frontier.serving(state, levels) {
                if !frontier.follow(state, column, &mut next) {
                    continue;
                }
                let cost = link.cost + relaxation.costs[stage][column];
                let to_go = next
                    .iter()
                    .zip(&waiting)
                    .map(|(&port, (_, prices))| prices[problem.index(port)]);
                let estimate = cost + to_go.sum::<f64>();
                let link = Link { cost, estimate, parent, column: column as u32 };
                links.push(link);
                // Form 0 at the lowest levels is what any chain can supply, so it is never dropped.
                if next.iter().all(|port| port.form == 0) {
                    let height = next.iter().map(|port| port.level.index()).sum();
                    if safest.is_none_or(|(lowest, known)| (height, cost) < (lowest, known.cost)) {
                        safest = Some((height, link));
                    }
                }
            }
        }
        let mut seen = FxHashSet::default();
        let (mut kept, mut reached) = (Vec::new(), Vec::new());
        let ranked = best(links, REPEATS * width).into_iter().map(|link| (link, false));
        for (link, is_safest) in ranked.chain(safest.map(|(_, link)| (link, true))) {
            frontier.follow(&states[link.parent as usize], link.column as usize, &mut next);
            if (is_safest || kept.len() < width) && seen.insert(next.clone()) {
                kept.push(link);
                reached.push(next.clone());
            }
        }
        states = reached;
        history.push(kept);
    }
    let mut at = 0;
    let decided = history.iter().rev().zip(&problem.stages).map(|(links, stage)| {
        let link = links.get(at)?;
        at = link.parent as usize;
        Some(stage.columns[link.column as usize])
    });
    decided.collect()
}

/// The `count` links of least estimate, in order.
fn best(mut links: Vec<Link>, count: usize) -> Vec<Link> {
    let order = |a: &Link, b: &Link| {
        a.estimate.total_cmp(&b.estimate).then((a.parent, a.column).cmp(&(b.parent, b.column)))
    };
    if links.len() > count {
        links.select_nth_unstable_by(count, order);
        links.truncate(count);
    }
    links.sort_unstable_by(order);
    links
}

impl<'a> Frontier<'a> {
    /// Takes the stage off the waiting list, and puts its operands on it.
    fn advance(
        relaxation: &Relaxation<'a>,
        stage: usize,
        waiting: &mut Vec<(usize, Vec<f64>)>,
    ) -> Self {
        let own = waiting.iter().position(|entry| entry.0 == stage);
        waiting.retain(|entry| entry.0 != stage);
        let mut places = Vec::new();
        for (edge, &operand) in relaxation.problem.stages[stage].operands.iter().enumerate() {
            let prices = relaxation.demand_prices(stage, edge);
            let place = waiting.iter().position(|entry| entry.0 == operand);
            places.push(place.unwrap_or(waiting.len()));
            match place {
                Some(at) => waiting[at].1.iter_mut().zip(prices).for_each(|(sum, p)| *sum += p),
                None => waiting.push((operand, prices)),
            }
        }
        Self { columns: &relaxation.problem.stages[stage].columns, own, places }
    }

    /// The columns that meet a state's demand.
    fn serving(&self, state: &[Port], levels: Levels) -> std::ops::Range<usize> {
        let Some(demand) = self.own.map(|at| state[at]) else { return 0..self.columns.len() };
        let first = self.columns.partition_point(|column| column.output < demand);
        let rest = &self.columns[first..];
        let is_tried = |column: &Column| {
            column.output.serves(demand)
                && (levels == Levels::All || column.output == rest[0].output)
        };
        first..first + rest.partition_point(is_tried)
    }

    /// Writes the state after a column. False if another reader needs an operand in another form.
    fn follow(&self, state: &[Port], column: usize, next: &mut Vec<Port>) -> bool {
        let demand = self.columns[column].input;
        next.clear();
        next.extend_from_slice(state);
        if let Some(at) = self.own {
            next.remove(at);
        }
        for &at in &self.places {
            match next.get_mut(at) {
                Some(held) if held.form != demand.form => return false,
                Some(held) => held.level = held.level.max(demand.level),
                None => next.push(demand),
            }
        }
        true
    }
}
