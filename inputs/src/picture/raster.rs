//! A picture in memory.

/// The size and memory order of a picture.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Raster {
    pub channels: usize,
    pub rows: usize,
    pub columns: usize,
    pub channels_last: bool,
}

impl Raster {
    pub fn first(channels: usize, rows: usize, columns: usize) -> Self {
        Self { channels, rows, columns, channels_last: false }
    }

    pub fn last(rows: usize, columns: usize, channels: usize) -> Self {
        Self { channels, rows, columns, channels_last: true }
    }

    pub fn volume(self) -> usize {
        self.channels * self.pixels()
    }

    pub fn pixels(self) -> usize {
        self.rows * self.columns
    }

    /// Grey, RGB or RGBA.
    pub fn has_colours(self) -> bool {
        matches!(self.channels, 1 | 3 | 4)
    }

    pub fn index(self, channel: usize, pixel: usize) -> usize {
        if self.channels_last {
            pixel * self.channels + channel
        } else {
            channel * self.pixels() + pixel
        }
    }
}

/// Whole-number samples from 0 to `white`.
pub(crate) struct Picture {
    pub raster: Raster,
    pub white: u16,
    pub samples: Vec<u16>,
}

impl Picture {
    pub fn at(&self, channel: usize, pixel: usize) -> u16 {
        self.samples[self.raster.index(channel, pixel)]
    }
}
