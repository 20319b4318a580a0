use image::{ImageFormat, RgbImage};

use crate::files::{encoded, floats, npy, npz};
use crate::{raw_reader, read, refusal};

const DIMS: [usize; 4] = [1, 3, 2, 2];

fn specimens() -> Vec<(&'static str, Vec<u8>)> {
    let image = RgbImage::from_fn(6, 5, |x, y| [40 * x as u8, 50 * y as u8, 9].into());
    let array = floats(&DIMS, &[0.5; 12]);
    vec![
        ("a.png", encoded(image.clone(), ImageFormat::Png)),
        ("a.jpg", encoded(image.clone(), ImageFormat::Jpeg)),
        ("a.bmp", encoded(image.clone(), ImageFormat::Bmp)),
        ("a.webp", encoded(image, ImageFormat::WebP)),
        ("a.npz", npz(&[("x", &array)])),
        ("a.npy", array),
        ("a.pb", [&b"\x0a\x03\x03\x02\x02\x10\x01\x4a\x30"[..], &[0; 48]].concat()),
    ]
}

#[test]
fn a_truncated_file_is_refused_unless_only_its_trailer_is_lost() {
    let reader = raw_reader(&DIMS);
    for (name, bytes) in specimens() {
        let whole = read(&reader, name, bytes.clone()).remove(0);
        for length in 0..bytes.len() {
            match reader.read_bytes(name, bytes[..length].to_vec()).next().unwrap() {
                Ok(sample) => assert_eq!(sample, whole, "{name} cut to {length}"),
                Err(error) => assert_eq!(error.name, name),
            }
        }
    }
}

#[test]
fn a_changed_byte_gives_an_error_or_a_well_formed_sample() {
    let reader = raw_reader(&DIMS);
    for (name, bytes) in specimens() {
        for (at, flip) in (0..bytes.len()).flat_map(|at| [(at, 0x01), (at, 0xff)]) {
            let mut changed = bytes.clone();
            changed[at] ^= flip;
            for sample in reader.read_bytes(name, changed).flatten() {
                assert_eq!(sample.values.iter().filter(|value| value.is_finite()).count(), 12);
            }
        }
    }
}

#[test]
fn claimed_sizes_are_not_trusted() {
    let reader = raw_reader(&DIMS);
    let claim = |count| refusal(&reader, "a.npy", npy("<f4", false, &[count, 3, 2, 2], &[]));
    assert!(claim(usize::MAX).contains("the limit"));
    assert!(claim(80_000_000).contains("cut short"));
    let mut bmp = encoded(RgbImage::new(1, 1), ImageFormat::Bmp);
    bmp[18..26].copy_from_slice(&[60_000u32.to_le_bytes(); 2].concat());
    assert!(refusal(&reader, "a.bmp", bmp).contains("pixels, which is the limit"));
}

#[test]
fn other_files_are_named_for_what_they_are() {
    let reader = raw_reader(&DIMS);
    for (bytes, cause) in [
        (&b""[..], "holds no data"),
        (b"version https://git-lfs.github.com/spec/v1", "Git LFS"),
        (b"GIF89a......", "unsupported format"),
        (b"1,2,3", "no known format"),
    ] {
        let error = refusal(&reader, "a\x1b[2J.png", bytes.to_vec());
        assert!(error.starts_with("a\\u{1b}[2J.png: ") && error.contains(cause), "{error}");
    }
}
