//! ONNX's `TensorProto`, read straight from the protobuf wire format.

use super::{Array, Element};
use crate::error::Problem;

// Field numbers, from onnx.proto.
const DIMS: u64 = 1;
const DATA_TYPE: u64 = 2;
const FLOAT_DATA: u64 = 4;
const INT32_DATA: u64 = 5;
const RAW_DATA: u64 = 9;
const DOUBLE_DATA: u64 = 10;
const EXTERNAL_DATA: u64 = 13;

pub(crate) fn read(bytes: &[u8]) -> Result<Array, Problem> {
    let (mut shape, mut data_type) = (Vec::new(), 0);
    for_each_field(bytes, |number, mut payload| {
        match number {
            DIMS => {
                while !payload.is_empty() && shape.len() <= super::MAX_RANK {
                    shape.push(usize::try_from(varint(&mut payload)?).unwrap_or(usize::MAX));
                }
            }
            DATA_TYPE => data_type = varint(&mut payload)?,
            EXTERNAL_DATA => return Err(damaged("its values lie in another file")),
            _ => {}
        }
        Ok(())
    })?;
    let element = element(data_type)?;
    let length = element.bytes(&shape)?;

    let mut data = Vec::new();
    for_each_field(bytes, |number, mut payload| {
        match (number, element) {
            (RAW_DATA, _) | (FLOAT_DATA, Element::Single) | (DOUBLE_DATA, Element::Double) => {
                data.extend_from_slice(payload);
            }
            (INT32_DATA, Element::Byte | Element::Half | Element::Brain) => {
                while !payload.is_empty() {
                    data.extend_from_slice(&varint(&mut payload)?.to_le_bytes()[..element.size()]);
                }
            }
            _ => {}
        }
        Ok(())
    })?;
    if data.len() != length {
        let found = data.len();
        return Err(damaged(format!("shape {shape:?} needs {length} bytes, and it has {found}")));
    }
    Ok(Array { shape, element, column_major: false, data })
}

fn element(data_type: u64) -> Result<Element, Problem> {
    let refused = match data_type {
        0 => return Err(damaged("it states no element type")),
        1 => return Ok(Element::Single),
        2 => return Ok(Element::Byte),
        10 => return Ok(Element::Half),
        11 => return Ok(Element::Double),
        16 => return Ok(Element::Brain),
        6 => "int32".into(),
        7 => "int64".into(),
        other => format!("number {other} in ONNX's list"),
    };
    Err(Problem::ElementType(refused))
}

/// Passes each field's number and bytes. A repeated field then reads the same, packed or not.
fn for_each_field(
    mut bytes: &[u8],
    mut visit: impl FnMut(u64, &[u8]) -> Result<(), Problem>,
) -> Result<(), Problem> {
    while !bytes.is_empty() {
        let key = varint(&mut bytes)?;
        let length = match key & 7 {
            0 => bytes.iter().position(|byte| byte & 0x80 == 0).map_or(usize::MAX, |last| last + 1),
            1 => 8,
            2 => usize::try_from(varint(&mut bytes)?).unwrap_or(usize::MAX),
            5 => 4,
            _ => return Err(damaged("it is not a protobuf message")),
        };
        visit(key >> 3, bytes.split_off(..length).ok_or_else(|| damaged("it is cut short"))?)?;
    }
    Ok(())
}

fn varint(bytes: &mut &[u8]) -> Result<u64, Problem> {
    let mut value = 0;
    for shift in (0..u64::BITS).step_by(7) {
        let byte = *bytes.split_off_first().ok_or_else(|| damaged("it is cut short"))?;
        value |= u64::from(byte & 0x7f) << shift;
        if byte & 0x80 == 0 {
            return Ok(value);
        }
    }
    Err(damaged("it is not a protobuf message"))
}

fn damaged(cause: impl ToString) -> Problem {
    Problem::damaged("TensorProto", cause)
}
