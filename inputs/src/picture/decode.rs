//! Image files, recognised by their content.

use std::io::Cursor;

use image::metadata::Orientation;
use image::{DynamicImage, ImageDecoder, ImageError, ImageFormat, ImageReader};

use super::raster::{Picture, Raster};
use crate::error::Problem;
use crate::limits::MAX_PIXELS;

/// The upright picture, or `None` if the bytes are no image.
pub(crate) fn decode(bytes: &[u8], notes: &mut Vec<String>) -> Result<Option<Picture>, Problem> {
    let Ok(format) = image::guess_format(bytes) else { return Ok(None) };
    let name = match format {
        ImageFormat::Png => "PNG",
        ImageFormat::Jpeg => "JPEG",
        ImageFormat::Bmp => "BMP",
        ImageFormat::WebP => "WebP",
        _ => return Err(Problem::Format("an image in an unsupported format")),
    };
    // The JPEG decoder would fill in the missing part with grey, and say nothing.
    if format == ImageFormat::Jpeg && !jpeg_is_whole(bytes) {
        return Err(Problem::damaged(name, "it is cut short"));
    }
    let too_large = || Problem::TooLarge { limit: MAX_PIXELS, unit: "pixels" };
    let failed = |error| match error {
        ImageError::Limits(_) => too_large(),
        error => Problem::damaged(name, error),
    };
    let reader = ImageReader::with_format(Cursor::new(bytes), format);
    let mut decoder = reader.into_decoder().map_err(failed)?;
    let (width, height) = decoder.dimensions();
    match u64::from(width) * u64::from(height) {
        0 => return Err(Problem::Empty("pixels")),
        pixels if pixels > MAX_PIXELS => return Err(too_large()),
        _ => {}
    }
    let orientation = decoder.orientation().unwrap_or(Orientation::NoTransforms);
    let mut image = DynamicImage::from_decoder(decoder).map_err(failed)?;
    if orientation != Orientation::NoTransforms {
        image.apply_orientation(orientation);
        notes.push("turned upright by its EXIF orientation".into());
    }
    Ok(Some(picture(&image)))
}

fn picture(image: &DynamicImage) -> Picture {
    let mut channels = usize::from(image.color().channel_count());
    let (white, mut samples): (u16, Vec<u16>) = match image.as_flat_samples_u16() {
        Some(deep) => (u16::MAX, deep.samples.to_vec()),
        None => (u8::MAX.into(), image.as_bytes().iter().map(|&sample| sample.into()).collect()),
    };
    if channels == 2 {
        let pairs = samples.as_chunks().0.iter();
        samples = pairs.flat_map(|&[grey, alpha]| [grey, grey, grey, alpha]).collect();
        channels = 4;
    }
    let raster = Raster::last(image.height() as usize, image.width() as usize, channels);
    Picture { raster, white, samples }
}

/// Whether an end marker follows the first scan. Segments before it are skipped whole, since
/// one may hold a thumbnail with markers of its own.
fn jpeg_is_whole(mut bytes: &[u8]) -> bool {
    const START_OF_SCAN: u8 = 0xda;
    const END_OF_IMAGE: [u8; 2] = [0xff, 0xd9];
    loop {
        let skipped = match *bytes {
            [] => return false,
            [0xff, START_OF_SCAN, ..] => return bytes.windows(2).any(|pair| pair == END_OF_IMAGE),
            [0xff, 0xc0..=0xcf | 0xdb..=0xfe, high, low, ..] => {
                2 + usize::from(u16::from_be_bytes([high, low]))
            }
            _ => 1,
        };
        bytes = bytes.get(skipped..).unwrap_or_default();
    }
}
