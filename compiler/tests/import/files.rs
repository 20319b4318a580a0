//! Files that are not models, side files, element types and metadata.

use std::fs;
use std::path::Path;

use half::f16;
use hyphen_compiler::import::{self, ImportError, Model};
use prost::Message;
use tract_onnx::pb::tensor_proto::{DataLocation, DataType};
use tract_onnx::pb::{StringStringEntryProto, TensorProto};

use crate::graph::{Graph, X, run, save};
use crate::refusals::assert_says;

fn refusal(bytes: &[u8]) -> String {
    import::onnx(save(bytes).path(), None).unwrap_err().to_string()
}

fn entry(key: &str, value: &str) -> StringStringEntryProto {
    StringStringEntryProto { key: key.into(), value: value.into() }
}

/// Multiplies two values by a stored pair.
fn scaling(kind: DataType, tensor: TensorProto) -> Graph {
    let mut graph = Graph::new(&[1, 2]);
    let factors = graph.store(&[2], kind, tensor);
    graph.node("Mul", &[X, &factors]);
    graph
}

fn raw(raw_data: Vec<u8>) -> TensorProto {
    TensorProto { raw_data, ..Default::default() }
}

#[test]
fn other_formats_are_named() {
    assert_says(&refusal(b""), "an empty file");
    assert_says(&refusal(b"version https://git-lfs.github.com/spec/v1\n"), "git lfs pull");
    assert_says(&refusal(b"PK\x03\x04\0\0archive/data.pkl"), "torch.onnx.export");
    assert_says(&refusal(b"\x80\x02\x8a\x0a"), "PyTorch checkpoint");
    assert_says(&refusal(b"\n<!DOCTYPE html>"), "a web page");
    let folder = tempfile::tempdir().unwrap();
    let refusal = |path: &Path| import::onnx(path, None).unwrap_err().to_string();
    assert_says(&refusal(folder.path()), "is a folder");
    assert_says(&refusal(&folder.path().join("gone.onnx")), "gone.onnx cannot be read");
}

#[test]
fn a_file_cut_anywhere_in_its_graph_is_truncated() {
    let mut model = scaling(DataType::Float, raw(vec![0; 8])).model();
    model.opset_import.truncate(1);
    let bytes = model.encode_to_vec();
    (1..bytes.len()).for_each(|length| assert_says(&refusal(&bytes[..length]), "is truncated"));
}

#[test]
fn weights_may_be_any_float_type() {
    let pairs = [
        (DataType::Float16, [1.5, -2.0].map(|n| f16::from_f32(n).to_le_bytes()).concat()),
        (DataType::Float, [1.5, -2.0].map(f32::to_le_bytes).concat()),
        (DataType::Double, [1.5, -2.0].map(f64::to_le_bytes).concat()),
    ];
    for (kind, bytes) in pairs {
        let network = scaling(kind, raw(bytes.clone())).import().unwrap().network;
        assert_eq!(run(&network, &[2.0, 3.0]), [[3.0, -6.0]]);
        assert_says(&scaling(kind, raw(bytes[1..].into())).refusal(), "bytes, but [2] needs");
    }
    assert_says(&scaling(DataType::Float, raw(Vec::new())).refusal(), "do not fill");
}

#[test]
fn side_files_must_be_whole_and_inside_the_folder() {
    let root = tempfile::tempdir().unwrap();
    let folder = root.path().join("model");
    let data = [9.0, 1.5, -2.0].map(f32::to_le_bytes).concat();
    fs::create_dir(&folder).unwrap();
    fs::write(folder.join("weights"), &data).unwrap();
    fs::write(folder.join("short"), &data[..11]).unwrap();
    let outside = root.path().join("outside");
    fs::write(&outside, &data).unwrap();

    let import = |location: &str| -> Result<Model, ImportError> {
        let tensor = TensorProto {
            data_location: Some(DataLocation::External as i32),
            external_data: vec![entry("location", location), entry("offset", "4")],
            ..Default::default()
        };
        let path = folder.join("model.onnx");
        fs::write(&path, scaling(DataType::Float, tensor).model().encode_to_vec()).unwrap();
        import::onnx(&path, None)
    };
    let refusal = |location: &str| import(location).unwrap_err().to_string();
    assert_eq!(run(&import("weights").unwrap().network, &[2.0, 3.0]), [[3.0, -6.0]]);
    assert_says(&refusal("gone"), "side file \"gone\" is missing");
    assert_says(&refusal("short"), "is truncated");
    assert_says(&refusal("../outside"), "inside the model's folder");
    assert_says(&refusal(outside.to_str().unwrap()), "inside the model's folder");
    #[cfg(unix)]
    {
        std::os::unix::fs::symlink(&outside, folder.join("link")).unwrap();
        assert_says(&refusal("link"), "inside the model's folder");
    }
}

#[test]
fn metadata_is_read_and_checked() {
    let mut model = scaling(DataType::Float, raw(vec![0; 8])).model();
    model.metadata_props = vec![
        entry("hyphen.mean", "0.5, 0.25"),
        entry("hyphen.std", "2"),
        entry("hyphen.labels", "tabby cat\r\n\r\ndog\n"),
    ];
    let read = import::onnx(save(&model.encode_to_vec()).path(), None).unwrap();
    assert_eq!((read.mean, read.std), (Some(vec![0.5, 0.25]), Some(vec![2.0])));
    assert_eq!(read.labels, ["tabby cat", "dog"]);
    for bad in ["0", "nan", "one", ""] {
        model.metadata_props[1].value = bad.into();
        assert_says(&refusal(&model.encode_to_vec()), "unusable metadata hyphen.std");
    }
}
