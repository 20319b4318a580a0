//! Stored tensors, in the model or in a side file.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::{Component, Path};

use tract_onnx::data_resolver::FopenDataResolver;
use tract_onnx::pb::TensorProto;
use tract_onnx::pb::tensor_proto::{DataLocation, DataType};
use tract_onnx::prelude::DatumType;

use crate::import::limits;
use crate::import::outcome::{Outcome, contain, require};
use crate::import::values::{Constant, Kind};

/// Decodes a tensor. Sizes are checked first, because tract trusts them.
pub fn load_tensor(proto: &TensorProto, folder: &Path) -> Outcome<Constant> {
    let dims: Result<Vec<_>, _> = proto.dims.iter().map(|&dim| usize::try_from(dim)).collect();
    let dims = dims.map_err(|_| format!("the shape {:?} is negative", proto.dims))?;
    let volume = limits::constant_volume(&dims)?;
    let stored = DataType::try_from(proto.data_type).unwrap_or(DataType::Undefined);
    if stored == DataType::String {
        require!(proto.string_data.len() == volume, "its strings do not fill its shape {dims:?}");
        let names = proto.string_data.iter().map(|name| String::from_utf8_lossy(name).into());
        let positions = (0..volume).map(|position| position as f64).collect();
        return Ok(Constant::new(dims, positions, Kind::Text(names.collect())));
    }
    let datum = DatumType::try_from(stored)
        .map_err(|_| format!("its type is {}; export float32 weights", stored.as_str_name()))?;
    if volume == 0 {
        return Ok(Constant::new(dims, Vec::new(), Kind::of(datum)));
    }

    let bytes = volume * datum.size_of();
    let inlined;
    let proto = if proto.data_location == Some(DataLocation::External as i32) {
        let raw_data = read_side_file(proto, folder, bytes)?;
        inlined = TensorProto { raw_data, data_location: None, ..proto.clone() };
        &inlined
    } else {
        proto
    };
    let held = proto.raw_data.len();
    require!(held == 0 || held == bytes, "it holds {held} bytes, but {dims:?} needs {bytes}");
    let tensor = contain(|| tract_onnx::tensor::load_tensor(&FopenDataResolver, proto, None))
        .map_err(|_| format!("its values do not fill its shape {dims:?}"))?;
    contain(|| Constant::from_tract(&tensor))
}

fn read_side_file(proto: &TensorProto, folder: &Path, bytes: usize) -> Outcome<Vec<u8>> {
    let entry = |key: &str| proto.external_data.iter().find(|e| e.key == key).map(|e| &*e.value);
    let number = |key: &str| {
        let parsed = entry(key).map(str::parse::<u64>).transpose();
        parsed.map_err(|_| format!("the {key} in its side file is not a number"))
    };
    let location = entry("location").ok_or("it does not name its side file")?;
    let outside = format!("its side file {location:?} must lie inside the model's folder");
    let descends = |part| matches!(part, Component::Normal(_) | Component::CurDir);
    require!(Path::new(location).components().all(descends), "{outside}");

    let unreadable = |error: std::io::Error| match error.kind() {
        std::io::ErrorKind::NotFound => {
            format!("its side file {location:?} is missing; copy it next to the model")
        }
        _ => format!("its side file {location:?} cannot be read: {error}"),
    };
    let folder = folder.canonicalize().map_err(unreadable)?;
    let path = folder.join(location).canonicalize().map_err(unreadable)?;
    require!(path.starts_with(&folder), "{outside}, and a link may not lead out of it");
    let metadata = path.metadata().map_err(unreadable)?;
    require!(metadata.is_file(), "its side file {location:?} is not a regular file");

    let offset = number("offset")?.unwrap_or(0);
    let length = number("length")?.unwrap_or(bytes as u64);
    require!(length == bytes as u64, "it has {length} bytes in its side file, but needs {bytes}");
    require!(
        offset.saturating_add(length) <= metadata.len(),
        "its side file {location:?} is truncated, or is a Git LFS pointer"
    );
    let mut data = vec![0; bytes];
    let mut file = File::open(&path).map_err(unreadable)?;
    file.seek(SeekFrom::Start(offset))
        .and_then(|_| file.read_exact(&mut data))
        .map_err(unreadable)?;
    Ok(data)
}
