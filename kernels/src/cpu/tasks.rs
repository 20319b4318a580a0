//! Parallel loops in which every item is a task that an idle thread can take.

use std::ops::Range;
use std::sync::Mutex;

use super::memory::lock;
use super::trace;

/// Rows that are converted in one pass over their sources, which may not fit in the cache.
const BAND: usize = 4;

/// Turns rows of columns into columns of rows.
pub fn transpose<T>(rows: impl IntoIterator<Item = impl IntoIterator<Item = T>>) -> Vec<Vec<T>> {
    let mut columns: Vec<Vec<T>> = Vec::new();
    for row in rows {
        for (index, item) in row.into_iter().enumerate() {
            if index == columns.len() {
                columns.push(Vec::new());
            }
            columns[index].push(item);
        }
    }
    columns
}

/// Maps `0..count`.
pub fn each<T: Send>(count: usize, task: impl Fn(usize) -> T + Sync) -> Vec<T> {
    map(0..count, |_, index| task(index))
}

/// Maps each item, with its index.
pub fn map<T: Send, R: Send>(
    items: impl IntoIterator<Item = T>,
    task: impl Fn(usize, T) -> R + Sync,
) -> Vec<R> {
    let cells: Vec<_> = items.into_iter().map(|item| Mutex::new((Some(item), None))).collect();
    split(0, cells.len(), &|index| {
        let (item, result) = &mut *lock(&cells[index]);
        *result = item.take().map(|item| task(index, item));
    });
    cells.iter().filter_map(|cell| lock(cell).1.take()).collect()
}

/// Visits each item, with its index.
pub fn for_each<T: Send>(items: impl IntoIterator<Item = T>, task: impl Fn(usize, T) + Sync) {
    map(items, task);
}

/// Cuts `rows` into even bands. `task` gives each polynomial's limbs in one band, and the result
/// is each polynomial's limbs in all of them.
pub fn in_bands<T: Send>(
    rows: Range<usize>,
    task: impl Fn(Range<usize>) -> Vec<Vec<T>> + Sync,
) -> Vec<Vec<T>> {
    let count = rows.len().div_ceil(BAND);
    let edge = |band: usize| rows.start + band * rows.len() / count;
    let bands = each(count, |band| task(edge(band)..edge(band + 1)));
    transpose(bands).into_iter().map(|bands| bands.into_iter().flatten().collect()).collect()
}

fn split(start: usize, count: usize, task: &(dyn Fn(usize) + Sync)) {
    match count {
        0 => {}
        1 => task(start),
        _ if trace::is_recording() => trace::fork(count, task),
        _ => {
            let half = count / 2;
            rayon::join(|| split(start, half, task), || split(start + half, count - half, task));
        }
    }
}
