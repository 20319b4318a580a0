//! NumPy's `.npy` format: a magic string, a Python dictionary as text, then the elements.

use std::io::Read;

use super::{Array, Element};
use crate::error::Problem;

pub(crate) const MAGIC: &[u8] = b"\x93NUMPY";
const MAX_HEADER: usize = 1 << 16;

/// Everything before the elements.
pub(crate) struct Header {
    pub shape: Vec<usize>,
    pub element: Element,
    big_endian: bool,
    column_major: bool,
}

pub(crate) fn read(mut source: impl Read) -> Result<Array, Problem> {
    let Header { shape, element, big_endian, column_major } = header(&mut source)?;
    let mut data = take(&mut source, element.bytes(&shape)?)?;
    // Reading to the end is also what makes an archive check its checksum.
    if source.read(&mut [0]).map_err(damaged)? != 0 {
        return Err(damaged("more data follows the array; save one array in each file"));
    }
    if big_endian {
        data.chunks_exact_mut(element.size()).for_each(<[u8]>::reverse);
    }
    if element == Element::Extended && !is_x87(&data) {
        return Err(Problem::ElementType("longdouble, in a form other than x86's".into()));
    }
    Ok(Array { shape, element, column_major, data })
}

pub(crate) fn header(source: &mut impl Read) -> Result<Header, Problem> {
    let length_bytes = match take(source, MAGIC.len() + 2)?.strip_prefix(MAGIC) {
        Some([1, _]) => 2,
        Some([2 | 3, _]) => 4,
        _ => return Err(damaged("its version is unknown")),
    };
    let length = take(source, length_bytes)?;
    let length = length.iter().rev().fold(0, |length, &byte| length << 8 | usize::from(byte));
    if length > MAX_HEADER {
        return Err(damaged("its header is too long"));
    }
    let text = String::from_utf8_lossy(&take(source, length)?).replace('"', "'");
    let text: String = text.split_whitespace().collect();

    let description = between(&text, "'descr':'", '\'').unwrap_or("record");
    let element = match description.trim_start_matches(['<', '>', '|', '=']) {
        "u1" => Element::Byte,
        "b1" => Element::Bool,
        "i1" => Element::Signed(1),
        "i2" => Element::Signed(2),
        "i4" => Element::Signed(4),
        "i8" => Element::Signed(8),
        "u2" => Element::Unsigned(2),
        "u4" => Element::Unsigned(4),
        "u8" => Element::Unsigned(8),
        "f2" => Element::Half,
        "f4" => Element::Single,
        "f8" => Element::Double,
        "f16" => Element::Extended,
        other => return Err(Problem::ElementType(type_name(other))),
    };
    let dims = between(&text, "'shape':(", ')').ok_or_else(|| damaged("it states no shape"))?;
    // Python 2 wrote long integers as `3L`.
    let shape = dims.split_terminator(',').map(|dim| dim.trim_end_matches('L').parse());
    let shape = shape.collect::<Result<_, _>>().map_err(|_| damaged("its shape is malformed"))?;
    let column_major = text.contains("'fortran_order':True");
    if !column_major && !text.contains("'fortran_order':False") {
        return Err(damaged("it states no memory order"));
    }
    Ok(Header { shape, element, big_endian: description.starts_with('>'), column_major })
}

/// The buffer grows with the bytes that really arrive, whatever the header claims.
fn take(source: &mut impl Read, length: usize) -> Result<Vec<u8>, Problem> {
    let mut bytes = Vec::new();
    source.take(length as u64).read_to_end(&mut bytes).map_err(damaged)?;
    if bytes.len() == length { Ok(bytes) } else { Err(damaged("it is cut short")) }
}

fn between<'a>(text: &'a str, start: &str, end: char) -> Option<&'a str> {
    Some(text.split_once(start)?.1.split_once(end)?.0)
}

fn type_name(code: &str) -> String {
    let bits = code.get(1..).and_then(|bytes| bytes.parse::<u8>().ok()).map(|n| 8 * u32::from(n));
    match (code.chars().next(), bits) {
        (Some('i'), Some(bits)) => format!("int{bits}"),
        (Some('u'), Some(bits)) => format!("uint{bits}"),
        (Some('c'), Some(bits)) => format!("complex{bits}"),
        (Some('O'), _) => "object".into(),
        (Some('U' | 'S'), _) => "string".into(),
        _ => code.chars().take(16).collect(),
    }
}

/// `f16` also names ARM's quadruple precision. Only x87 numbers have an explicit leading bit;
/// a short quadruple would pass for an x87 zero, so zeros alone must have empty padding.
fn is_x87(data: &[u8]) -> bool {
    let numbers = || data.as_chunks().0.iter().map(|&bytes| u128::from_le_bytes(bytes));
    let has_leading_bit = |bits: u128| bits >> 63 & 1 == 1;
    numbers().all(|bits| has_leading_bit(bits) == (bits >> 64 & 0x7fff != 0))
        && (numbers().any(has_leading_bit) || numbers().all(|bits| bits == 0))
}

fn damaged(cause: impl ToString) -> Problem {
    Problem::damaged(".npy", cause)
}
