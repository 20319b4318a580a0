//! What a selection of columns means for each node.

use super::candidates::CostedCandidates;
use super::form::Form;
use crate::ir::NodeId;
use crate::schedule::{Decision, Held, Position};
use crate::solve::optimise::{Column, Selection};

pub fn decisions(candidates: &CostedCandidates, selection: &Selection) -> Vec<Decision> {
    let decision = |id: NodeId| {
        let (node, stage) = (id.index(), 2 * id.index());
        let (computing, delivering) = (&selection.columns[stage], &selection.columns[stage + 1]);
        let computation = &candidates.computations[node][computing.candidate as usize];
        let delivery = &candidates.deliveries[node][delivering.candidate as usize];
        let held = |form: Form, column: &Column| Held {
            layout: candidates.layout(id, form).clone(),
            position: Position {
                log_n: candidates.rings[form.ring].0,
                level: column.output.level,
                scale: candidates.scales.of(id, form.class).expect("a candidate has that class"),
            },
        };
        let linear = computation.linear.map(|(listed, scaling)| {
            let methods = &candidates.rings[computation.output.ring].1.methods[node];
            let mut method = methods[listed.method].method.clone();
            if let Some(hoisting) = listed.hoisting {
                method.weights = hoisting.build(&method.weights);
            }
            (method, scaling)
        });
        Decision {
            linear,
            depth: computation.work.depth,
            computed: held(computation.output, computing),
            delivered: held(delivery.output, delivering),
            bootstrap: delivery.bootstrap,
            storage: selection.storage[stage],
            noise: computing.noise + delivering.noise,
        }
    };
    candidates.network.ids().map(decision).collect()
}
