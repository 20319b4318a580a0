//! Copies elements from one node to another, as a convolution or a stencil wherever one can do it.

use hyphen_plans::tensor::Shape;
use hyphen_plans::weights::{Convolution, LinearMap, Sparse, Window};

use super::Builder;
use super::shuffle::as_stencil;
use crate::import::limits::{self, MAX_ENCRYPTED};
use crate::import::outcome::Outcome;
use crate::import::values::index::{self, NONE, Picks};
use crate::import::values::{Encrypted, Placement};
use crate::ir::NodeId;

impl Builder {
    /// A node that holds the tensor in another placement, repeated if that is larger.
    pub fn arrange(&mut self, tensor: &Encrypted, target: &Placement) -> Outcome<NodeId> {
        if tensor.placement == *target {
            return Ok(self.realise(tensor));
        }
        self.gather(tensor, &index::broadcast(tensor.dims(), &target.dims), target)
    }

    /// The same for an operator with a window. The first one shows how to place the input.
    pub fn arrange_for_window(&mut self, x: &Encrypted, target: &Placement) -> Outcome<NodeId> {
        self.wanted_input.get_or_insert_with(|| {
            (x.placement.shape == self.input.shape).then_some(())?;
            let moves = index::scatter(&x.placement.table, target.table.iter().copied());
            let table = index::compose(&self.input.table, &moves).into();
            let wanted = Placement { dims: self.input.dims.clone(), shape: target.shape, table };
            wanted.view().map(|_| wanted)
        });
        self.arrange(x, target)
    }

    /// Cuts, pads or repeats a tensor along its own axes.
    pub fn select(&mut self, tensor: &Encrypted, picks: &Picks) -> Outcome<Encrypted> {
        if *picks == index::whole(tensor.dims()) {
            return Ok(tensor.clone());
        }
        let dims = index::picked_dims(picks);
        limits::encrypted_volume(&dims)?;
        let target = tensor.placement.axes().place(&dims);
        let node = self.gather(tensor, &index::select(tensor.dims(), picks), &target)?;
        Ok(Encrypted::new(node, target))
    }

    /// A node in the target placement, whose elements copy those that the table names.
    pub fn gather(&mut self, x: &Encrypted, table: &[u32], target: &Placement) -> Outcome<NodeId> {
        let (mut source, to) = (self.realise(x), target.shape);
        let sources = index::compose(table, &x.placement.table);
        let mut table = index::scatter(&target.table, sources.into_iter());
        // A view of a view is one view: two Slices and a Pad make a single shortcut.
        if let Some((origin, first)) = self.copies.get(&source) {
            let direct = index::compose(&table, first);
            if as_convolution(&direct, self.network[*origin].shape, to).is_some() {
                (source, table) = (*origin, direct);
            }
        }
        let from = self.network[source].shape;
        if from == to && index::is_identity(&table) {
            return Ok(source);
        }
        let map = (as_convolution(&table, from, to).map(LinearMap::Convolution))
            .or_else(|| as_stencil(&table, from, to).map(LinearMap::Stencil))
            .unwrap_or_else(|| sparse(table.iter().map(|&at| (at != NONE).then_some((at, 1.0)))));
        let node = self.linear(source, to, map, None)?;
        self.weights += table.len();
        self.copies.insert(node, (source, table));
        Ok(node)
    }
}

/// A matrix with at most one entry in each row.
pub fn sparse(rows: impl Iterator<Item = Option<(u32, f32)>>) -> LinearMap {
    let (mut starts, mut entries) = (vec![0], Vec::new());
    for entry in rows {
        entries.extend(entry);
        starts.push(entries.len() as u32);
    }
    LinearMap::Sparse(Sparse { starts, entries })
}

/// The convolution of one tap that a table amounts to, if it treats the three axes separately.
fn as_convolution(table: &[u32], from: Shape, to: Shape) -> Option<Convolution> {
    let mut picks: Picks = to.sizes().map(|size| vec![NONE; size]).into();
    for (flat, &source) in table.iter().enumerate().filter(|(_, source)| **source != NONE) {
        let (output, input) = (to.element(flat), from.element(source as usize));
        (0..3).for_each(|axis| picks[axis][output[axis]] = input[axis] as u32);
    }
    if index::select(&from.sizes(), &picks) != table {
        return None;
    }
    let (rows, row_gains) = as_window(&picks[1], from.rows)?;
    let (columns, column_gains) = as_window(&picks[2], from.columns)?;
    let channels = if from.channels == to.channels && index::is_identity(&picks[0]) {
        Convolution::per_channel(vec![1.0; to.channels])
    } else if from.channels * to.channels <= MAX_ENCRYPTED {
        let row = |&pick: &u32| (0..from.channels as u32).map(move |at| f32::from(at == pick));
        Convolution::new(picks[0].iter().flat_map(row).collect(), 1, rows, columns)
    } else {
        return None;
    };
    Some(Convolution { rows, columns, row_gains, column_gains, ..channels })
}

/// The window that reads evenly spaced picks, and gains that blank what it reads besides.
fn as_window(picks: &[u32], inputs: usize) -> Option<(Window, Vec<f32>)> {
    let known = picks.iter().enumerate().filter(|(_, pick)| **pick != NONE);
    let mut known = known.map(|(output, &input)| (output, input as usize));
    let first = known.next().unwrap_or((0, 0));
    let stride = match known.clone().next() {
        Some(second) => second.1.checked_sub(first.1)? / (second.0 - first.0),
        None => 1,
    };
    let padding = (first.0 * stride) as isize - first.1 as isize;
    let window = Window { stride, padding, ..Window::POINT };
    if !known.all(|(output, input)| window.input(output, 0, inputs) == Some(input)) {
        return None;
    }
    let stray = |output: usize| picks[output] == NONE && window.input(output, 0, inputs).is_some();
    let gains: Vec<_> = (0..picks.len()).map(|output| f32::from(!stray(output))).collect();
    Some((window, if gains.contains(&0.0) { gains } else { Vec::new() }))
}
