//! Writers for the formats under test, and the tests of folders.

use std::fs;
use std::io::{Cursor, Write};

use image::{DynamicImage, GrayImage, ImageFormat};
use zip::ZipWriter;
use zip::write::SimpleFileOptions;

use crate::{raw_reader, rounded};

pub fn npy(description: &str, fortran: bool, shape: &[usize], data: &[u8]) -> Vec<u8> {
    let order = if fortran { "True" } else { "False" };
    let shape: String = shape.iter().map(|dim| format!("{dim}, ")).collect();
    let header =
        format!("{{'descr': '{description}', 'fortran_order': {order}, 'shape': ({shape}), }}\n");
    [b"\x93NUMPY\x01\0", &(header.len() as u16).to_le_bytes()[..], header.as_bytes(), data].concat()
}

pub fn floats(shape: &[usize], values: &[f32]) -> Vec<u8> {
    let data: Vec<u8> = values.iter().flat_map(|value| value.to_le_bytes()).collect();
    npy("<f4", false, shape, &data)
}

pub fn npz(arrays: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in arrays {
        archive.start_file(format!("{name}.npy"), SimpleFileOptions::default()).unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

pub fn encoded(image: impl Into<DynamicImage>, format: ImageFormat) -> Vec<u8> {
    let mut bytes = Cursor::new(Vec::new());
    image.into().write_to(&mut bytes, format).unwrap();
    bytes.into_inner()
}

#[test]
fn a_folder_gives_its_images_in_order_and_a_bad_one_costs_only_itself() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name| folder.path().join(name);
    fs::create_dir(path("b")).unwrap();
    for (name, grey) in [("d.PNG", 4), ("a.png", 1), ("b/inner.png", 2), (".hidden.png", 9)] {
        let image = GrayImage::from_pixel(2, 2, [grey].into());
        fs::write(path(name), encoded(image, ImageFormat::Png)).unwrap();
    }
    fs::write(path("c.jpg"), "not a picture").unwrap();
    fs::write(path("labels.csv"), "a.png,1").unwrap();

    let (reader, paths) = (raw_reader(&[1, 1, 2, 2]), [path("missing.png"), path("")]);
    let greys =
        reader.read(&paths).map(|sample| sample.map(|s| rounded(&s)[0]).map_err(|e| e.name));
    let named = |name| Err(path(name).display().to_string());
    let expected = [named("missing.png"), Ok(1), Ok(2), named("c.jpg"), Ok(4)];
    assert_eq!(greys.collect::<Vec<_>>(), expected);
}

#[test]
fn a_folder_without_images_gives_its_arrays_or_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let (reader, paths) = (raw_reader(&[1, 2]), [folder.path().to_owned()]);
    let error = reader.read(&paths).next().unwrap().unwrap_err();
    assert!(error.to_string().ends_with("holds no images or arrays"), "{error}");
    fs::write(folder.path().join("x.npy"), floats(&[2], &[1.0, 2.0])).unwrap();
    assert_eq!(reader.read(&paths).next().unwrap().unwrap().values, [1.0, 2.0]);
}
