//! Finds the stencil behind a table of copies: reflected padding, repeated pixels, or a trade
//! between channels and pixels, such as DepthToSpace and SpaceToDepth.

use hyphen_plans::tensor::Shape;
use hyphen_plans::weights::{AxisTable, Link, Stencil};

use crate::import::limits::MAX_ENCRYPTED;
use crate::import::values::index::NONE;

/// A table that needs more taps along an axis has no structure worth keeping.
const MAX_TAPS: usize = 16;

/// Some outputs along an axis, each with the one input that it reads.
type Tap = Vec<(usize, usize)>;

/// The stencil that copies these elements, if the outputs fall into a few sets of rows and of
/// columns, and each pair of sets reads one channel, row by row and column by column.
pub fn as_stencil(table: &[u32], from: Shape, to: Shape) -> Option<Stencil> {
    let source = |at: [usize; 3]| {
        Some(table[to.flat(at)])
            .filter(|&flat| flat != NONE)
            .map(|flat| from.element(flat as usize))
    };
    let channel = |at: [usize; 3]| source(at).map(|element| element[0]);
    let rows = sets(to.rows, |row| {
        let line = |output| (0..to.columns).map(move |column| channel([output, row, column]));
        (0..to.channels).flat_map(line).collect()
    })?;
    let columns = sets(to.columns, |column| {
        let line = |output| rows.iter().map(move |set| channel([output, set[0], column]));
        (0..to.channels).flat_map(line).collect()
    })?;

    let (mut row_taps, mut column_taps, mut ones) = (Vec::new(), Vec::new(), Vec::new());
    for output in 0..to.channels {
        for (rows, columns) in rows.iter().flat_map(|a| columns.iter().map(move |b| (a, b))) {
            let Some(input) = channel([output, rows[0], columns[0]]) else { continue };
            let down = rows.iter().map(|&at| Some((at, source([output, at, columns[0]])?[1])));
            let across = columns.iter().map(|&at| Some((at, source([output, rows[0], at])?[2])));
            let (down, across) = (down.collect::<Option<Tap>>()?, across.collect::<Option<Tap>>()?);
            let is_copied = |a: &(usize, usize), b: &(usize, usize)| {
                table[to.flat([output, a.0, b.0])] as usize == from.flat([input, a.1, b.1])
            };
            if !down.iter().all(|a| across.iter().all(|b| is_copied(a, b))) {
                return None;
            }
            let taps = [position(&mut row_taps, down)?, position(&mut column_taps, across)?];
            ones.push((output, input, taps));
        }
    }

    let keeps_channels = from.channels == to.channels && ones.iter().all(|one| one.0 == one.1);
    let groups = if keeps_channels { to.channels } else { 1 };
    let (rows, columns) = (axis_table(&row_taps, to.rows), axis_table(&column_taps, to.columns));
    let (width, length) = (from.channels / groups, rows.taps * columns.taps);
    if to.channels * width * length > MAX_ENCRYPTED {
        return None;
    }
    let mut weights = vec![0.0; to.channels * width * length];
    for (output, input, [row, column]) in ones {
        weights[(output * width + input % width) * length + row * columns.taps + column] = 1.0;
    }
    Some(Stencil { weights, groups, rows, columns })
}

/// The positions along an axis, grouped by the channels that they read.
fn sets(size: usize, channels: impl Fn(usize) -> Vec<Option<usize>>) -> Option<Vec<Vec<usize>>> {
    let (mut seen, mut sets) = (Vec::new(), Vec::new());
    for at in 0..size {
        let set = position(&mut seen, channels(at))?;
        sets.resize(seen.len(), Vec::new());
        sets[set].push(at);
    }
    Some(sets)
}

/// Where an item is in a short list, to which it is added if it is new and there is room.
fn position<T: PartialEq>(list: &mut Vec<T>, item: T) -> Option<usize> {
    list.iter().position(|known| *known == item).or_else(|| {
        list.push(item);
        (list.len() <= MAX_TAPS).then(|| list.len() - 1)
    })
}

fn axis_table(taps: &[Tap], outputs: usize) -> AxisTable {
    let mut links = vec![Vec::new(); outputs];
    for (tap, reads) in taps.iter().enumerate() {
        reads.iter().for_each(|&(output, input)| links[output].push(Link::new(input, tap, 1.0)));
    }
    AxisTable::new(taps.len().max(1), links)
}
