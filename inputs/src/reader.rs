//! From files to samples of one model's input.

use std::iter;
use std::path::{Path, PathBuf};

use crate::array::{Array, Element, npy, npz, tensor_proto};
use crate::error::{InputError, Problem};
use crate::fit::{Fit, Target};
use crate::folder;
use crate::limits::MAX_BYTES;
use crate::normalization::Normalization;
use crate::picture::decode::decode;
use crate::picture::{Picture, Raster};
use crate::table::Table;

/// One input of the model.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sample {
    /// The file, with an index if it held a batch: `test.npz[7]`. It is the user's text.
    pub name: String,
    /// Finite, and in the row-major order of the model's dimensions. Several inputs lie end to end.
    pub values: Vec<f32>,
    /// What was done to make it fit, such as `resized from 64x64 to 32x32`.
    pub notes: Vec<String>,
}

/// Reads inputs for one model.
#[derive(Clone, Debug)]
pub struct Reader {
    target: Target,
    normalization: Option<Normalization>,
    takes_integers: bool,
    /// For a model of several inputs, the name and the reader of each.
    parts: Vec<(String, Reader)>,
}

type Samples<'a> = Box<dyn Iterator<Item = Result<Sample, InputError>> + Send + 'a>;

impl Reader {
    /// For a model whose input has these dimensions, with its batch axis, if any, as 1.
    ///
    /// The axis of size 1, 3 or 4 holds the channels. Where that leaves a doubt, they come first,
    /// unless `strides`, each axis's step in a channels-first tensor, says otherwise.
    /// It may be empty.
    pub fn new(dims: &[usize], strides: &[usize]) -> Self {
        let target = Target::new(dims, strides);
        Self { target, normalization: None, takes_integers: false, parts: Vec::new() }
    }

    /// For a model of several inputs, from the name and the reader of each.
    #[doc(hidden)]
    pub fn several(parts: Vec<(String, Self)>) -> Self {
        let volume = parts.iter().map(|(_, part)| part.target.volume()).sum();
        Self { parts, ..Self::new(&[1, volume], &[]) }
    }

    /// States whether the model declares an integer input. Unless a mean or deviation is stated,
    /// it then takes bytes as they stand, and images as levels from 0 to 255.
    pub fn integers(self, takes_integers: bool) -> Self {
        Self { takes_integers, ..self }
    }

    /// States how pixels, scaled to 0..1, become the input: `(pixel - mean) / std`.
    /// Each has one value, or one for each channel. With neither, a model of floats refuses pixels.
    pub fn normalize(
        mut self,
        mean: Option<&[f32]>,
        std: Option<&[f32]>,
    ) -> Result<Self, InputError> {
        if !self.parts.is_empty() {
            return self.normalize_parts(mean, std);
        }
        let channels = self.target.raster.map_or(1, |raster| raster.channels);
        self.normalization = Normalization::new(mean, std, channels)?;
        Ok(self)
    }

    /// The statement holds for each input that it fits, and must fit one.
    fn normalize_parts(
        mut self,
        mean: Option<&[f32]>,
        std: Option<&[f32]>,
    ) -> Result<Self, InputError> {
        let mut errors = Vec::new();
        for (_, part) in &mut self.parts {
            match part.clone().normalize(mean, std) {
                Ok(_) if part.target.raster.is_none() && part.takes_integers => {}
                Ok(normalized) => *part = normalized,
                Err(error) => errors.push(error),
            }
        }
        if errors.len() == self.parts.len() { Err(errors.remove(0)) } else { Ok(self) }
    }

    /// The samples in these files and folders, in order. A file is opened when its turn comes,
    /// and a bad one gives an error in its place without ending the rest.
    pub fn read<'a>(
        &'a self,
        paths: &'a [PathBuf],
    ) -> impl Iterator<Item = Result<Sample, InputError>> + Send + 'a {
        paths.iter().flat_map(|path| match folder::files(path) {
            Ok(files) => Box::new(files.into_iter().flat_map(|file| self.read_file(&file))),
            Err(problem) => failure(problem, path.display()),
        })
    }

    /// The samples in one file's bytes. The content tells the format, except for those with no
    /// signature: a `TensorProto`'s name must end in `.pb`, and a table's in `.csv` or `.tsv`.
    pub fn read_bytes(
        &self,
        name: &str,
        bytes: Vec<u8>,
    ) -> impl Iterator<Item = Result<Sample, InputError>> + Send + use<'_> {
        self.parse(name, &bytes).unwrap_or_else(|problem| failure(problem, name))
    }

    fn read_file(&self, path: &Path) -> Samples<'_> {
        match folder::read_file(path, MAX_BYTES) {
            Ok(bytes) => Box::new(self.read_bytes(&path.display().to_string(), bytes)),
            Err(problem) => failure(problem, path.display()),
        }
    }

    fn parse(&self, name: &str, bytes: &[u8]) -> Result<Samples<'_>, Problem> {
        let mut notes = Vec::new();
        let array = if bytes.is_empty() {
            return Err(Problem::Empty("data"));
        } else if bytes.starts_with(b"version https://git-lfs") {
            return Err(Problem::Format("a Git LFS pointer (`git lfs pull` fetches the file)"));
        } else if folder::has_extension(Path::new(name), &folder::TABLES)
            && !bytes.starts_with(npy::MAGIC)
        {
            return self.rows(name.to_owned(), bytes);
        } else if !self.parts.is_empty() {
            return self.join(name.to_owned(), bytes);
        } else if bytes.starts_with(npy::MAGIC) {
            npy::read(bytes)?
        } else if bytes.starts_with(npz::MAGIC) {
            npz::read(bytes, |header| self.fit(&header.shape, header.element).is_ok())?
        } else if let Some(picture) = decode(bytes, &mut notes)? {
            let values = self.picture_values(picture, &mut notes)?;
            return Ok(Box::new(iter::once(sample(name.to_owned(), values, notes))));
        } else if folder::has_extension(Path::new(name), &["pb"]) {
            tensor_proto::read(bytes)?
        } else {
            return Err(Problem::Format("of no known format"));
        };
        self.split(name.to_owned(), array)
    }

    fn rows(&self, name: String, bytes: &[u8]) -> Result<Samples<'_>, Problem> {
        let names: Vec<_> = self.parts.iter().map(|(name, _)| &**name).collect();
        let table = Table::parse(bytes, self.target.volume(), &names)?;
        Ok(Box::new((0..table.count()).map(move |index| {
            let name = indexed(&name, index, table.count());
            sample(
                name.clone(),
                table.sample(index).map_err(|problem| problem.of(name))?,
                Vec::new(),
            )
        })))
    }

    /// The samples of an archive that has an array for each input.
    fn join(&self, name: String, bytes: &[u8]) -> Result<Samples<'_>, Problem> {
        let names = || self.parts.iter().map(|(name, _)| name.clone()).collect();
        let fault = |cause: String| Problem::SeveralInputs { cause, names: names() };
        if !bytes.starts_with(npz::MAGIC) {
            return Err(fault("is one input".into()));
        }
        let (mut parts, mut counts) = (Vec::new(), Vec::new());
        for (part, reader) in &self.parts {
            let array =
                npz::named(bytes, part)?.ok_or_else(|| fault(format!("has no array {part}")))?;
            let own = |problem| Problem::Part { name: part.clone(), problem: Box::new(problem) };
            counts.push(reader.fit(&array.shape, array.element).map_err(own)?.count);
            parts.push(reader.split(name.clone(), array).map_err(own)?);
        }
        if counts.iter().any(|&count| count != counts[0]) {
            return Err(fault(format!("has arrays of {counts:?} samples")));
        }
        Ok(Box::new((0..counts[0]).map(move |index| {
            let samples: Vec<_> = parts.iter_mut().flat_map(Iterator::next).collect();
            let samples = samples.into_iter().collect::<Result<Vec<_>, _>>()?;
            let notes = samples.iter().flat_map(|sample| sample.notes.clone()).collect();
            let values = samples.into_iter().flat_map(|sample| sample.values).collect();
            Ok(Sample { name: indexed(&name, index, counts[0]), values, notes })
        })))
    }

    fn takes_bytes(&self) -> bool {
        self.takes_integers && self.normalization.is_none()
    }

    fn is_pixels(&self, element: Element) -> bool {
        element == Element::Byte && !self.takes_bytes()
    }

    fn fit(&self, shape: &[usize], element: Element) -> Result<Fit, Problem> {
        self.target.fit(shape, self.is_pixels(element))
    }

    fn split(&self, name: String, array: Array) -> Result<Samples<'_>, Problem> {
        let Fit { count, raster } = self.fit(&array.shape, array.element)?;
        let is_pixels = self.is_pixels(array.element);
        if is_pixels && self.normalization.is_none() {
            return Err(Problem::Unnormalized);
        }
        let length = raster.map_or(self.target.volume(), Raster::volume);
        Ok(Box::new((0..count).map(move |index| {
            let name = indexed(&name, index, count);
            let values = array.values(index * length..(index + 1) * length);
            if !is_pixels {
                return sample(name, values.collect(), Vec::new());
            }
            let raster = raster.or(self.target.raster).unwrap_or(Raster::first(1, 1, length));
            let samples = values.map(|value| value as u16).collect();
            let picture = Picture { raster, white: u8::MAX.into(), samples };
            let mut notes = Vec::new();
            let values = match self.target.raster {
                Some(_) => self.picture_values(picture, &mut notes),
                None => self.normalized(&picture, raster),
            };
            sample(name.clone(), values.map_err(|problem| problem.of(name))?, notes)
        })))
    }

    fn picture_values(
        &self,
        picture: Picture,
        notes: &mut Vec<String>,
    ) -> Result<Vec<f32>, Problem> {
        let Raster { channels, rows, columns, .. } = picture.raster;
        match self.target.raster {
            Some(raster) if raster.has_colours() || raster.channels == channels => {
                self.normalized(&picture.conform(raster, notes), raster)
            }
            _ => Err(self.target.mismatch(
                &[rows, columns, channels],
                "that is no grey or colour picture, so give the model's input as a float array",
            )),
        }
    }

    /// The picture has the raster's size, and takes its memory order.
    fn normalized(&self, picture: &Picture, raster: Raster) -> Result<Vec<f32>, Problem> {
        if self.normalization.is_none() && !self.takes_integers {
            return Err(Problem::Unnormalized);
        }
        let mut values = vec![0.0; raster.volume()];
        for channel in 0..raster.channels {
            let stated = self.normalization.as_ref().map(|both| both.of_channel(channel));
            for pixel in 0..raster.pixels() {
                let level = f32::from(picture.at(channel, pixel)) / f32::from(picture.white);
                values[raster.index(channel, pixel)] = match stated {
                    Some([mean, std]) => (level - mean) / std,
                    None => (level * f32::from(u8::MAX)).round(),
                };
            }
        }
        Ok(values)
    }
}

fn indexed(name: &str, index: usize, count: usize) -> String {
    if count == 1 { name.to_owned() } else { format!("{name}[{index}]") }
}

fn sample(name: String, values: Vec<f32>, notes: Vec<String>) -> Result<Sample, InputError> {
    match values.iter().position(|value| !value.is_finite()) {
        Some(index) => Err(Problem::NotFinite { index, value: values[index] }.of(name)),
        None => Ok(Sample { name, values, notes }),
    }
}

fn failure<'a>(problem: Problem, name: impl ToString) -> Samples<'a> {
    Box::new(iter::once(Err(problem.of(name))))
}
