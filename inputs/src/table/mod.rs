//! `.csv` and `.tsv` files, with one sample on each row. Whatever is doubtful is refused.

mod columns;
mod grid;
mod number;

use grid::{Grid, Row};
use number::Style;

use crate::error::Problem;
use crate::text::decode_any;

const MAX_TABLE_BYTES: usize = 256 << 20;

pub(crate) struct Table {
    grid: Grid,
    /// The column of each feature.
    columns: Vec<usize>,
    /// A row may have nothing past this many cells.
    width: usize,
    style: Style,
}

impl Table {
    /// For a model that takes this many features. Their `names`, if any, may pick the columns.
    pub fn parse(bytes: &[u8], features: usize, names: &[&str]) -> Result<Self, Problem> {
        if bytes.len() > MAX_TABLE_BYTES {
            return Err(Problem::TooLarge { limit: MAX_TABLE_BYTES as u64, unit: "bytes" });
        }
        if bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xd0\xcf\x11\xe0") {
            return Err(Problem::Format("a workbook or an archive, whatever its name says"));
        }
        let mut grid = Grid::parse(&decode_any(bytes), features)?;
        columns::find_numbered_header(&mut grid, features)?;
        let columns = columns::select(&grid, features, names)?;
        let before_commas =
            grid.rows.iter().map(|row| row.cell(0).split_once(',').map_or("", |x| x.0));
        if features == 1
            && columns == [0]
            && grid.header.is_none()
            && columns::counts(before_commas)
        {
            let cause = "the comma may follow an index or mark decimals; add a header";
            return Err(grid.fault(&grid.rows[0], 0, cause.into()));
        }
        let widest = grid.rows.iter().map(Row::width).max().unwrap_or(0);
        let named = (0..widest).rfind(|&column| !grid.name(column).is_empty());
        let width = columns.iter().copied().chain(named).max().map_or(0, |last| last + 1);
        let cells = grid.rows.iter().flat_map(|row| columns.iter().map(|&at| row.cell(at)));
        let style = Style::of(cells, grid.delimiter);
        Ok(Self { grid, columns, width, style })
    }

    /// The number of samples.
    pub fn count(&self) -> usize {
        self.grid.rows.len()
    }

    pub fn sample(&self, index: usize) -> Result<Vec<f32>, Problem> {
        let row = &self.grid.rows[index];
        if row.width() > self.width {
            return Err(self.grid.fault(
                row,
                self.width,
                "this row has more cells than the others".into(),
            ));
        }
        let value = |&column: &usize| {
            self.style.read(row.cell(column)).map_err(|cause| self.grid.fault(row, column, cause))
        };
        self.columns.iter().map(value).collect()
    }
}
