//! Decides which columns hold the model's features, and whether a first row of numbers is data.

use super::grid::{Grid, Row};
use super::number::{is_number, is_text};
use crate::error::Problem;

/// Words in the name of a column that only numbers or names the rows.
const INDEX_WORDS: [&str; 8] = ["id", "idx", "index", "key", "no", "nr", "row", "unnamed"];
/// A row that counts this far from zero is no sample.
const LONG_COUNT: usize = 8;

/// Takes a first row of numbers for the header where it must be one, as pandas's default is.
pub fn find_numbered_header(grid: &mut Grid, features: usize) -> Result<(), Problem> {
    let (None, [first, rest @ ..]) = (&grid.header, &grid.rows[..]) else { return Ok(()) };
    let Some(start) = first.width().checked_sub(features).filter(|_| !rest.is_empty()) else {
        return Ok(());
    };
    let numbers = first.cells().skip(start).take(features).map(|cell| cell.parse::<i64>().ok());
    let Some(numbers) = numbers.collect::<Option<Vec<_>>>() else { return Ok(()) };
    let counts = features > 1 && numbers.iter().copied().eq(0..features as i64);
    let rises = features > 2 && numbers.is_sorted_by(|a, b| a < b);
    let is_whole = |row: &Row, column| row.cell(column).parse::<i64>().is_ok();
    let differs = (start..first.width()).all(|at| rest.iter().all(|row| !is_whole(row, at)));
    let has_corner = start > 0
        && (first.cell(0).is_empty() && !rest[0].cell(0).is_empty()
            || is_text(first.cell(0)) && is_number(rest[0].cell(0)));
    if has_corner && (rises || counts || features == 1)
        || counts && (features >= LONG_COUNT || differs)
    {
        grid.header = Some(grid.rows.remove(0));
    } else if rises && (counts || differs) {
        let cause = "this row may be a header or a sample; put a header of names above the samples";
        return Err(grid.fault(first, start, cause.into()));
    }
    Ok(())
}

/// The features' columns, in order. If the header has all the `names`, they say which.
pub fn select(grid: &Grid, features: usize, names: &[&str]) -> Result<Vec<usize>, Problem> {
    let mut widths: Vec<_> = grid.rows.iter().map(Row::width).collect();
    widths.sort_unstable();
    let width = widths[widths.len() / 2].max(grid.header.as_ref().map_or(0, Row::width));
    let named = |name: &&str| (0..width).find(|&column| grid.name(column) == *name);
    if let Some(columns) = names.iter().map(named).collect::<Option<Vec<_>>>()
        && columns.len() == features
    {
        return Ok(columns);
    }

    let is_used = |&column: &usize| {
        !grid.name(column).is_empty() || grid.rows.iter().any(|row| !row.cell(column).is_empty())
    };
    let mut columns: Vec<_> = (0..width).filter(is_used).collect();
    let spare = columns.len().saturating_sub(features);
    let indices = columns.iter().take(spare).take_while(|&&column| is_index(grid, column)).count();
    columns.drain(..indices);
    let is_remarks = |&&column: &&usize| {
        !grid.name(column).is_empty() && grid.rows.iter().all(|row| !is_number(row.cell(column)))
    };
    let remarks = columns.iter().rev().take(spare - indices).take_while(is_remarks).count();
    columns.truncate(columns.len() - remarks);
    // pandas's index is never a feature, even where the count would then be right.
    if indices == 0 && columns.len() > 1 && is_unnamed(grid, columns[0]) {
        columns.remove(0);
    }
    let (found, first) = (columns.len(), &grid.rows[0]);
    let cause = |remedy| {
        format!("the table has {found} columns of data, but the model takes {features}{remedy}")
    };
    match found.cmp(&features) {
        std::cmp::Ordering::Equal => Ok(columns),
        std::cmp::Ordering::Less => Err(grid.fault(first, width, cause(""))),
        std::cmp::Ordering::Greater => {
            let text = columns.iter().find(|&&column| is_text(first.cell(column)));
            let remedy = "; remove the others, such as a column of labels";
            Err(grid.fault(first, *text.unwrap_or(&columns[features]), cause(remedy)))
        }
    }
}

fn is_unnamed(grid: &Grid, column: usize) -> bool {
    grid.header.is_some() && matches!(grid.name(column), "" | "Unnamed: 0")
}

/// Whether a column names or numbers the rows.
fn is_index(grid: &Grid, column: usize) -> bool {
    let name = grid.name(column);
    let mut words = name.split(|c: char| !c.is_alphabetic());
    let is_named = words.any(|word| INDEX_WORDS.iter().any(|x| word.eq_ignore_ascii_case(x)))
        || name == "#"
        || name.ends_with("Id")
        || name.ends_with("ID");
    let cells = || grid.rows.iter().map(|row| row.cell(column));
    let is_whole = cells().all(|cell| cell.parse::<i64>().is_ok());
    is_unnamed(grid, column) || cells().all(is_text) || is_named && is_whole || counts(cells())
}

/// Whether there are several cells, and each is one more than the one before.
pub fn counts<'a>(cells: impl Iterator<Item = &'a str>) -> bool {
    let numbers: Option<Vec<u32>> = cells.map(|cell| cell.parse().ok()).collect();
    numbers
        .is_some_and(|all| all.len() > 1 && all.is_sorted_by(|a, b| b.checked_sub(*a) == Some(1)))
}
