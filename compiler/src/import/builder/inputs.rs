//! Starts a network. Several inputs share its one input node, each with channels of its own.

use std::collections::HashMap;

use hyphen_plans::interface::Part;
use hyphen_plans::tensor::{Shape, View};

use super::Builder;
use crate::import::limits;
use crate::import::outcome::Outcome;
use crate::import::values::{Axes, Encrypted, Placement};
use crate::ir::Network;

impl Builder {
    /// Starts a network, and returns each input's tensor too.
    pub fn new(names: &[&str], inputs: &[Placement]) -> Outcome<(Self, Vec<Encrypted>)> {
        let start = |network, input: &Placement, wanted_input| Self {
            network,
            input: input.clone(),
            name: names.join(", "),
            copies: HashMap::new(),
            joined: HashMap::new(),
            wanted_input,
            weights: 0,
        };
        if let [input] = inputs {
            let view = input.view().expect("the input is placed by strides");
            let network = Network::new(names[0].into(), input.shape, view);
            let tensor = Encrypted::new(network.input(), input.clone());
            return Ok((start(network, input, None), vec![tensor]));
        }

        let sizes = |axis: usize| inputs.iter().map(move |input| input.shape.sizes()[axis]);
        let [rows, columns] = [1, 2].map(|axis| sizes(axis).max().unwrap_or(1));
        let shape = Shape::new(sizes(0).sum(), rows, columns);
        limits::encrypted_volume(&shape.sizes())?;
        let whole = Axes([vec![0], vec![1], vec![2]]).place(&shape.sizes());
        let count = inputs.iter().map(|input| input.table.len()).sum();
        let network = Network::new(names.join(", "), shape, View::contiguous(vec![1, count]));
        let shared = Encrypted::new(network.input(), whole.clone());
        let mut builder = start(network, &whole, Some(None));

        let (mut tensors, mut offset) = (Vec::new(), 0);
        for (&name, input) in names.iter().zip(inputs) {
            // Its rows and columns start in the corner of the shared ones.
            let place = |&at: &u32| shape.flat(input.shape.element(at as usize)) as u32;
            let table: Vec<u32> = input.table.iter().map(place).collect();
            let mut view = View::contiguous(input.dims.clone());
            view.strides
                .iter_mut()
                .for_each(|step| *step = table.get(*step).map_or(0, |&x| x as usize));
            builder.network.input_parts.push(Part {
                name: name.into(),
                offset,
                view,
                integers: false,
            });

            builder.name = name.into();
            let table: Vec<_> = table.iter().map(|at| at + offset as u32).collect();
            tensors.push(Encrypted::new(builder.gather(&shared, &table, input)?, input.clone()));
            offset += input.shape.channels * shape.plane();
        }
        Ok((builder, tensors))
    }
}
