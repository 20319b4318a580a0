//! Cuts a table's text into cells, and finds where its data starts.

use csv::{ReaderBuilder, StringRecord};

use super::number::{is_number, is_text};
use crate::error::Problem;
use crate::text::is_blank;

const MAX_ROWS: usize = 1 << 22;
/// In order of preference. A comma comes late, since it may be a decimal mark.
const DELIMITERS: [u8; 4] = [b'\t', b';', b',', b' '];
/// The rows on which each delimiter is tried.
const TRIAL_ROWS: usize = 256;

/// A row that is not empty.
pub struct Row {
    /// Its line in the file, from 1.
    pub line: u64,
    cells: StringRecord,
}

impl Row {
    /// A cell past the end is empty.
    pub fn cell(&self, column: usize) -> &str {
        self.cells.get(column).unwrap_or_default().trim_matches(is_blank)
    }

    pub fn cells(&self) -> impl Iterator<Item = &str> {
        (0..self.cells.len()).map(|column| self.cell(column))
    }

    /// The number of cells up to the last that is not empty.
    pub fn width(&self) -> usize {
        (0..self.cells.len()).rfind(|&column| !self.cell(column).is_empty()).map_or(0, |at| at + 1)
    }

    fn numbers(&self) -> usize {
        self.cells().filter(|cell| is_number(cell)).count()
    }

    /// Whether it is a title or a header. A row of data with one bad cell must not pass for one.
    fn is_heading(&self, features: usize) -> bool {
        let (texts, numbers) = (self.cells().filter(|cell| is_text(cell)).count(), self.numbers());
        texts >= numbers.max(1) && 2 * numbers < features
            || self.cell(0).split(' ').next() == Some("#")
    }
}

pub struct Grid {
    pub delimiter: u8,
    /// The row before the data that names the most columns, if it names about all of them.
    pub header: Option<Row>,
    pub rows: Vec<Row>,
}

impl Grid {
    /// For a model that takes this many features.
    pub fn parse(text: &str, features: usize) -> Result<Self, Problem> {
        let text = text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n");
        let merit = |&delimiter: &u8| {
            let grid = Self::cut(&text, delimiter, features, TRIAL_ROWS);
            let numbers = grid.rows.iter().map(|row| row.numbers().min(features)).sum::<usize>();
            // Spaces part the words of a header too, and show nothing by that.
            let is_headed =
                delimiter != b' ' && grid.header.is_some_and(|header| header.width() > 1);
            (numbers, is_headed)
        };
        let delimiter = DELIMITERS.into_iter().rev().max_by_key(merit).unwrap_or(b',');
        let grid = Self::cut(&text, delimiter, features, MAX_ROWS + 1);
        match grid.rows.last() {
            None => Err(Problem::Empty("rows of numbers")),
            Some(last) if last.line > MAX_ROWS as u64 => {
                Err(Problem::TooLarge { limit: MAX_ROWS as u64, unit: "rows" })
            }
            _ => Ok(grid),
        }
    }

    fn cut(text: &str, delimiter: u8, features: usize, most: usize) -> Self {
        let mut builder = ReaderBuilder::new();
        builder.delimiter(delimiter).has_headers(false).flexible(true);
        let records = builder.from_reader(text.as_bytes()).into_records().map_while(Result::ok);
        let row = |cells: StringRecord| {
            let start = cells.position()?;
            // A record starts where the one before ended, and so before any empty lines.
            let skipped =
                text.bytes().skip(start.byte() as usize).take_while(|&byte| byte == b'\n');
            Some(Row { line: start.line() + skipped.count() as u64, cells })
        };
        let mut rows: Vec<_> =
            records.filter_map(row).filter(|row| row.width() > 0).take(most).collect();
        let headings = rows.iter().take_while(|row| row.is_heading(features)).count();
        let width = rows.get(headings).map_or(0, Row::width);
        let named = |row: &Row| row.cells().filter(|cell| !cell.is_empty()).count();
        let is_wide =
            |&at: &usize| rows[at].width() + 1 >= width && named(&rows[at]) >= features.min(2);
        let header = (0..headings).filter(is_wide).max_by_key(|&at| named(&rows[at]));
        // Under the header, a name with nothing but gaps beside it is a sample, and no title.
        let is_sample = |&at: &usize| !rows[at].cells().skip(1).any(is_text);
        let start = header.and_then(|at| (at + 1..headings).find(is_sample)).unwrap_or(headings);
        let mut header = rows.drain(..start).nth(header.unwrap_or(start));
        // NumPy starts its header with a comment's mark, which a space then makes a cell.
        if let Some(row) = header.as_mut().filter(|row| row.cell(0) == "#" && row.width() > width) {
            row.cells = row.cells.iter().skip(1).collect();
        }
        Self { delimiter, header, rows }
    }

    /// A problem at one cell.
    pub fn fault(&self, row: &Row, column: usize, cause: String) -> Problem {
        let column = match self.name(column).chars().take(40).collect::<String>() {
            name if name.is_empty() => (column + 1).to_string(),
            name => format!("{} ({name})", column + 1),
        };
        Problem::Cell { row: row.line, column, cause }
    }

    /// A column's name, or nothing. R leaves its index out of the header, which shifts the rest.
    pub fn name(&self, column: usize) -> &str {
        let Some(header) = &self.header else { return "" };
        let is_shifted = header.cells.len() + 1 == self.rows[0].width();
        column.checked_sub(usize::from(is_shifted)).map_or("", |column| header.cell(column))
    }
}
