//! Gives a picture a model's colours and size.

use super::raster::{Picture, Raster};
use super::resize;

impl Picture {
    /// Gives the picture the target's channels, rows and columns, and notes what that lost.
    /// The channel counts are equal, or both [are colours](Raster::has_colours).
    pub fn conform(self, target: Raster, notes: &mut Vec<String>) -> Self {
        resize::cover(self.recolour(target.channels, notes), target, notes)
    }

    /// As Pillow's `convert` does: alpha is dropped, and grey is ITU-R 601 luma.
    fn recolour(self, channels: usize, notes: &mut Vec<String>) -> Self {
        let own = self.raster.channels;
        if own == channels {
            return self;
        }
        let pixels = 0..self.raster.pixels();
        if own == 4 && pixels.clone().any(|pixel| self.at(3, pixel) != self.white) {
            notes.push("transparency ignored".into());
        }
        let rgb = |pixel| [0, 1, 2].map(|channel| self.at(channel.min(own - 1), pixel));
        if channels == 1 && pixels.clone().map(rgb).any(|[r, g, b]| r != g || g != b) {
            notes.push("converted to grey".into());
        }
        let raster = Raster::last(self.raster.rows, self.raster.columns, channels);
        let mut samples = Vec::with_capacity(raster.volume());
        for [r, g, b] in pixels.map(rgb) {
            if channels == 1 {
                let luma = 19595 * u32::from(r) + 38470 * u32::from(g) + 7471 * u32::from(b);
                samples.push(((luma + 0x8000) >> 16) as u16);
            } else {
                samples.extend_from_slice(&[r, g, b, self.white][..channels]);
            }
        }
        Self { raster, white: self.white, samples }
    }
}
