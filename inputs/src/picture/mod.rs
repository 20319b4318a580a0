//! Pictures, and the steps that give one a model's colours and size.

pub(crate) mod decode;
mod resize;

/// The size and memory order of a picture.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Frame {
    pub channels: usize,
    pub rows: usize,
    pub columns: usize,
    pub channels_last: bool,
}

impl Frame {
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
    pub frame: Frame,
    pub white: u16,
    pub samples: Vec<u16>,
}

impl Picture {
    pub fn at(&self, channel: usize, pixel: usize) -> u16 {
        self.samples[self.frame.index(channel, pixel)]
    }

    /// Gives the picture the target's channels, rows and columns, and notes what that lost.
    /// The channel counts are equal, or both [are colours](Frame::has_colours).
    pub fn conform(self, target: Frame, notes: &mut Vec<String>) -> Self {
        resize::cover(self.recolour(target.channels, notes), target, notes)
    }

    /// As Pillow's `convert` does: alpha is dropped, and grey is ITU-R 601 luma.
    fn recolour(self, channels: usize, notes: &mut Vec<String>) -> Self {
        let own = self.frame.channels;
        if own == channels {
            return self;
        }
        let pixels = 0..self.frame.pixels();
        if own == 4 && pixels.clone().any(|pixel| self.at(3, pixel) != self.white) {
            notes.push("transparency ignored".into());
        }
        let rgb = |pixel| [0, 1, 2].map(|channel| self.at(channel.min(own - 1), pixel));
        if channels == 1 && pixels.clone().map(rgb).any(|[r, g, b]| r != g || g != b) {
            notes.push("converted to grey".into());
        }
        let frame = Frame::last(self.frame.rows, self.frame.columns, channels);
        let mut samples = Vec::with_capacity(frame.volume());
        for [r, g, b] in pixels.map(rgb) {
            if channels == 1 {
                let luma = 19595 * u32::from(r) + 38470 * u32::from(g) + 7471 * u32::from(b);
                samples.push(((luma + 0x8000) >> 16) as u16);
            } else {
                samples.extend_from_slice(&[r, g, b, self.white][..channels]);
            }
        }
        Self { frame, white: self.white, samples }
    }
}
