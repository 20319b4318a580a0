//! Numbers as spreadsheets write them, with a point or a comma for decimals.

/// What stands between a number's whole part and its decimals.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mark {
    Point,
    Comma,
}

/// What people and programs write for a missing value.
const MISSING: [&str; 11] =
    ["", "na", "n/a", "#n/a", "<na>", "nan", "null", "none", "?", "-", "inf"];

impl Mark {
    /// The cell's value. The other mark, a space or an apostrophe may part groups of three digits.
    pub fn read(self, cell: &str) -> Option<f64> {
        if let Some(truth) = ["false", "true"].iter().position(|x| cell.eq_ignore_ascii_case(x)) {
            return Some(truth as f64);
        }
        let (decimal, other) = if self == Self::Point { ('.', ',') } else { (',', '.') };
        let unsigned = cell.strip_prefix(['-', '\u{2212}']);
        let sign = if unsigned.is_some() { -1.0 } else { 1.0 };
        let unsigned = unsigned.or(cell.strip_prefix('+')).unwrap_or(cell);
        let (whole, rest) =
            unsigned.split_at(unsigned.find([decimal, 'e', 'E']).unwrap_or(unsigned.len()));

        let groups: Vec<_> = whole.split([other, ' ', '\u{a0}', '\u{202f}', '\'', '’']).collect();
        let is_grouped = (1..=3).contains(&groups[0].len())
            && !whole.starts_with('0')
            && groups[1..].iter().all(|group| group.len() == 3);
        let is_digits = groups.iter().all(|group| group.bytes().all(|byte| byte.is_ascii_digit()));
        if !is_digits || groups.len() > 1 && !is_grouped || rest.contains(other) {
            return None;
        }
        Some(sign * (groups.concat() + &rest.replace(decimal, ".")).parse::<f64>().ok()?)
    }
}

pub fn is_number(cell: &str) -> bool {
    Mark::Point.read(cell).or_else(|| Mark::Comma.read(cell)).is_some()
}

pub fn is_missing(cell: &str) -> bool {
    let is_failed_formula = cell.starts_with('#') && cell.ends_with(['!', '?']);
    is_failed_formula || MISSING.iter().any(|word| cell.eq_ignore_ascii_case(word))
}

pub fn is_text(cell: &str) -> bool {
    !is_missing(cell) && !is_number(cell)
}

/// How a whole table writes its numbers.
pub struct Style {
    /// The mark that most of the telling cells have.
    mark: Mark,
    /// Whether that settles a cell such as `1,234`, and one such as `1.234`.
    settles: [bool; 2],
}

impl Style {
    /// Cells such as `0,5` can be read in one way alone, and tell how to read the others.
    pub fn of<'a>(cells: impl Iterator<Item = &'a str>, delimiter: u8) -> Self {
        let (mut points, mut commas) = (0, 0);
        for cell in cells.filter(|cell| cell.contains(['.', ','])) {
            match (Mark::Point.read(cell), Mark::Comma.read(cell)) {
                (Some(_), None) => points += 1,
                (None, Some(_)) => commas += 1,
                _ => {}
            }
        }
        // Semicolons part the cells wherever commas mark the decimals.
        match (points, commas, delimiter) {
            (0, 0, b';') => Self { mark: Mark::Comma, settles: [true, false] },
            (0, 0, _) => Self { mark: Mark::Point, settles: [false, true] },
            _ => Self {
                mark: if commas > points { Mark::Comma } else { Mark::Point },
                settles: [points == 0 || commas == 0; 2],
            },
        }
    }

    /// The cell's value, or what is wrong with it.
    pub fn read(&self, cell: &str) -> Result<f32, String> {
        let shown = || format!("{:?}", cell.chars().take(40).collect::<String>());
        let Some(value) = self.mark.read(cell) else {
            return Err(match cell {
                "" => "the cell is empty; fill it in, or remove the row".into(),
                _ if is_missing(cell) => {
                    format!("{} is no value; fill it in, or remove the row", shown())
                }
                _ if is_number(cell) => {
                    format!("{} has another decimal mark than the rest", shown())
                }
                _ => format!("{} is not a number", shown()),
            });
        };
        if cell.contains(['.', ',']) && !self.settles[usize::from(cell.contains('.'))] {
            let readings = (Mark::Point.read(cell), Mark::Comma.read(cell));
            if let (Some(a), Some(b)) = readings {
                return Err(format!(
                    "{} may be {a} or {b}; save numbers with a decimal point, no thousands separator, and commas between them",
                    shown()
                ));
            }
        }
        let value = value as f32;
        if value.is_finite() {
            Ok(value)
        } else {
            Err(format!("{} is too large for float32", shown()))
        }
    }
}
