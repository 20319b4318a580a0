//! ONNX's `TensorProto`.

use prost::Message;

use super::{Array, Element};
use crate::error::Problem;

/// An integer of one byte in the file takes eight once decoded, so lists of them have a limit of
/// their own.
const MAX_INTEGER_BYTES: usize = 1 << 28;

/// The fields that take no more memory than file. The numbers are those of onnx.proto.
#[derive(Message)]
struct Bulk {
    #[prost(int32, tag = "2")]
    data_type: i32,
    #[prost(float, repeated, tag = "4")]
    float_data: Vec<f32>,
    #[prost(bytes = "vec", tag = "9")]
    raw_data: Vec<u8>,
    #[prost(double, repeated, tag = "10")]
    double_data: Vec<f64>,
    #[prost(bytes = "vec", optional, tag = "13")]
    external_data: Option<Vec<u8>>,
}

/// The lists of integers. `int32_data` also holds the bits of every narrower type.
#[derive(Message)]
struct Integers {
    #[prost(int64, repeated, tag = "1")]
    dims: Vec<i64>,
    #[prost(int64, repeated, tag = "5")]
    int32_data: Vec<i64>,
    #[prost(int64, repeated, tag = "7")]
    int64_data: Vec<i64>,
    #[prost(int64, repeated, tag = "11")]
    uint64_data: Vec<i64>,
}

pub(crate) fn read(bytes: &[u8]) -> Result<Array, Problem> {
    let bulk = Bulk::decode(bytes).map_err(damaged)?;
    if bulk.external_data.is_some() {
        return Err(damaged("its values lie in another file"));
    }
    if bytes.len().saturating_sub(bulk.encoded_len()) > MAX_INTEGER_BYTES {
        return Err(Problem::TooLarge {
            limit: MAX_INTEGER_BYTES as u64,
            unit: "bytes of integers",
        });
    }
    let Integers { dims, int32_data, int64_data, uint64_data } =
        Integers::decode(bytes).map_err(damaged)?;
    let shape: Vec<_> = dims.into_iter().map(|dim| dim.try_into().unwrap_or(usize::MAX)).collect();
    let element = element(bulk.data_type)?;
    let length = element.bytes(&shape)?;

    let mut data = bulk.raw_data;
    match element {
        Element::Single => data.extend(bulk.float_data.iter().flat_map(|x| x.to_le_bytes())),
        Element::Double => data.extend(bulk.double_data.iter().flat_map(|x| x.to_le_bytes())),
        _ => {
            let integers = int32_data.iter().chain(&int64_data).chain(&uint64_data);
            data.extend(integers.flat_map(|x| x.to_le_bytes().into_iter().take(element.size())));
        }
    }
    if data.len() != length {
        let found = data.len();
        return Err(damaged(format!("shape {shape:?} needs {length} bytes, and it has {found}")));
    }
    Ok(Array { shape, element, column_major: false, data })
}

fn element(data_type: i32) -> Result<Element, Problem> {
    Ok(match data_type {
        0 => return Err(damaged("it states no element type")),
        1 => Element::Single,
        2 => Element::Byte,
        3 => Element::Signed(1),
        4 => Element::Unsigned(2),
        5 => Element::Signed(2),
        6 => Element::Signed(4),
        7 => Element::Signed(8),
        9 => Element::Bool,
        10 => Element::Half,
        11 => Element::Double,
        12 => Element::Unsigned(4),
        13 => Element::Unsigned(8),
        16 => Element::Brain,
        other => return Err(Problem::ElementType(format!("number {other} in ONNX's list"))),
    })
}

fn damaged(cause: impl ToString) -> Problem {
    Problem::damaged("TensorProto", cause)
}
