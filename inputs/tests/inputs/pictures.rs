use hyphen_inputs::Reader;
use image::{GrayImage, ImageBuffer, ImageFormat, Luma, LumaA, RgbImage, RgbaImage};

use crate::files::encoded;
use crate::{raw_reader, read, refusal, rounded};

fn orange() -> RgbImage {
    RgbImage::from_pixel(8, 8, [255, 102, 0].into())
}

#[test]
fn each_format_goes_through_the_mean_and_std() {
    let reader = Reader::new(&[1, 3, 8, 8], &[]);
    let reader = reader.normalize(Some(&[0.5, 0.2, 0.25]), Some(&[0.5])).unwrap();
    for format in [ImageFormat::Png, ImageFormat::Jpeg, ImageFormat::Bmp, ImageFormat::WebP] {
        let values = read(&reader, "misnamed.png", encoded(orange(), format)).remove(0).values;
        for (plane, expected) in values.chunks(64).zip([1.0, 0.4, -0.5]) {
            assert!(plane.iter().all(|value| (value - expected).abs() < 0.02), "{format:?}");
        }
    }
}

#[test]
fn pixels_are_refused_until_a_mean_or_std_is_stated() {
    let reader = Reader::new(&[1, 3, 8, 8], &[]).normalize(None, None).unwrap();
    let error = refusal(&reader, "a.png", encoded(orange(), ImageFormat::Png));
    assert!(error.contains("--mean") && error.contains("--std"), "{error}");
    let refused = |mean, std| reader.clone().normalize(mean, std).unwrap_err().to_string();
    assert!(refused(Some(&[0.1, 0.2]), None).starts_with("--mean: has 2 values"));
    assert!(refused(None, Some(&[0.0])).starts_with("--std: must be finite and above 0"));
}

#[test]
fn grey_alpha_and_deep_pictures_take_the_colours_of_the_model() {
    let first = |dims: &[usize], bytes| read(&raw_reader(dims), "a.png", bytes).remove(0);
    let grey = first(&[1, 1, 8, 8], encoded(orange(), ImageFormat::Png));
    assert_eq!((rounded(&grey)[0], &grey.notes[0][..]), (136, "converted to grey"));

    let clear = RgbaImage::from_pixel(2, 2, [10, 20, 30, 0].into());
    let clear = first(&[1, 2, 2, 3], encoded(clear, ImageFormat::Png));
    assert_eq!(rounded(&clear)[..3], [10, 20, 30]);
    assert_eq!(clear.notes, ["transparency ignored"]);

    let opaque = ImageBuffer::from_pixel(2, 2, LumaA([77u8, 255]));
    let opaque = first(&[1, 3, 2, 2], encoded(opaque, ImageFormat::Png));
    assert_eq!((rounded(&opaque), opaque.notes.len()), (vec![77; 12], 0));

    let deep = ImageBuffer::from_pixel(2, 2, Luma([1000u16]));
    let deep = first(&[1, 1, 2, 2], encoded(deep, ImageFormat::Png));
    assert!((deep.values[0] - 1000.0 / 257.0).abs() < 1e-4);
}

/// The expected pixels are from Pillow's bilinear `resize`, cropped in the middle.
#[test]
fn resizing_matches_pillow() {
    let cases: [(u32, u32, [u8; 9], &str); 3] = [
        (17, 10, [135, 145, 135, 130, 131, 131, 122, 129, 121], "resized and cropped"),
        (2, 2, [0, 4, 7, 16, 20, 23, 31, 35, 38], "resized"),
        (3, 8, [62, 69, 90, 93, 100, 121, 124, 131, 152], "cropped"),
    ];
    for (width, height, expected, note) in cases {
        let image = GrayImage::from_fn(width, height, |x, y| [(x * x * 7 + y * 31) as u8].into());
        let samples = read(&raw_reader(&[1, 1, 3, 3]), "a.png", encoded(image, ImageFormat::Png));
        assert_eq!(rounded(&samples[0]), expected);
        assert_eq!(samples[0].notes, [format!("{note} from {width}x{height} to 3x3")]);
    }
}

#[test]
fn exif_orientation_is_applied() {
    let dark_left = GrayImage::from_fn(16, 16, |x, _| [if x < 8 { 0 } else { 200 }].into());
    let jpeg = encoded(dark_left, ImageFormat::Jpeg);
    let quarter_turn =
        b"\xff\xe1\0\x22Exif\0\0MM\0\x2a\0\0\0\x08\0\x01\x01\x12\0\x03\0\0\0\x01\0\x06\0\0\0\0\0\0";
    let bytes = [&jpeg[..2], quarter_turn, &jpeg[2..]].concat();
    let pixels = rounded(&read(&raw_reader(&[1, 1, 16, 16]), "a.jpg", bytes)[0]);
    assert!(pixels[..128].iter().all(|&p| p < 5) && pixels[128..].iter().all(|&p| p > 195));
}

#[test]
fn strides_decide_the_channel_axis_when_sizes_cannot() {
    let png = encoded(RgbImage::from_pixel(3, 3, [1, 2, 3].into()), ImageFormat::Png);
    for (strides, expected) in [([27, 9, 3, 1], [1, 1, 1]), ([27, 3, 1, 9], [1, 2, 3])] {
        let reader = Reader::new(&[1, 3, 3, 3], &strides).normalize(None, Some(&[1.0 / 255.0]));
        assert_eq!(rounded(&read(&reader.unwrap(), "a.png", png.clone())[0])[..3], expected);
    }
}

#[test]
fn a_model_of_features_refuses_a_picture() {
    let error = refusal(&raw_reader(&[1, 12]), "a.png", encoded(orange(), ImageFormat::Png));
    assert!(error.contains("[8, 8, 3]") && error.contains("[1, 12]"), "{error}");
}
