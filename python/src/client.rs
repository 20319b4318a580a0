//! The party that holds the data and the secret key.

use std::path::PathBuf;

use hyphen_inputs::printable;
use hyphen_plans::file::Cause;
use hyphen_runtime::{Answer, EncryptionKey, Error, FileError, Interface, Key};
use pyo3::prelude::*;

use crate::source::Source;
use crate::values::{self, Row};
use crate::work::{self, Failure};

#[pyclass(frozen, module = "hyphen._native")]
pub struct Client(hyphen_runtime::Client);

/// The key that decrypts. It is wiped when freed, and cannot be printed, copied or pickled.
#[pyclass(frozen, module = "hyphen")]
pub struct SecretKey(hyphen_runtime::SecretKey);

#[derive(FromPyObject)]
enum AnyKey {
    #[pyo3(transparent, annotation = "SecretKey")]
    Secret(Py<SecretKey>),
    #[pyo3(transparent, annotation = "bytes or path")]
    Stored(Source),
}

#[pymethods]
impl Client {
    #[new]
    fn new(
        py: Python<'_>,
        source: Source,
        allow_insecure: bool,
        max_key_size: Option<u64>,
    ) -> PyResult<Self> {
        work::run(py, None, |_| {
            let interface = match &source {
                Source::Bytes(bytes) => Interface::from_bytes(bytes)?,
                Source::File(path) => Interface::load(path)?,
            };
            Ok(Self(hyphen_runtime::Client::with_options(interface, allow_insecure, max_key_size)?))
        })
    }

    fn is_insecure(&self) -> bool {
        self.0.interface().allows_insecure()
    }

    /// The secret key, the public key and the evaluation keys.
    fn keygen(&self, py: Python<'_>) -> PyResult<(SecretKey, Vec<u8>, Vec<u8>)> {
        work::run(py, None, |mut stop| {
            // Python copies the keys into its own `bytes`.
            self.0.key_size(2).map_err(offer_folder)?;
            let (mut public, mut evaluation) = (Vec::new(), Vec::new());
            let secret = self.0.keygen(stop.watch(&mut evaluation), &mut stop)?;
            self.0.public_key(&secret)?.write(&mut public)?;
            Ok((SecretKey(secret), public, evaluation))
        })
    }

    fn keygen_into(&self, py: Python<'_>, folder: PathBuf, force: bool) -> PyResult<SecretKey> {
        work::run(py, None, |mut stop| {
            self.0.keygen_into(folder, force, &mut stop).map(SecretKey).map_err(offer_force)
        })
    }

    fn load_secret(&self, py: Python<'_>, source: Source) -> PyResult<SecretKey> {
        work::run(py, None, |_| {
            Ok(SecretKey(match &source {
                Source::Bytes(bytes) => hyphen_runtime::SecretKey::read(&self.0, &bytes[..])?,
                Source::File(path) => hyphen_runtime::SecretKey::load(&self.0, path)?,
            }))
        })
    }

    /// The query, and warnings: notes on the samples, then one for each that it lacks.
    fn encrypt(
        &self,
        py: Python<'_>,
        sources: Vec<(String, Source)>,
        key: AnyKey,
    ) -> PyResult<(Vec<u8>, Vec<String>)> {
        work::run(py, None, |mut stop| {
            let stored;
            let key: EncryptionKey = match &key {
                AnyKey::Secret(secret) => (&secret.get().0).into(),
                AnyKey::Stored(source) => {
                    stored = match source {
                        Source::Bytes(bytes) => Key::read(&self.0, &bytes[..])?,
                        Source::File(path) => Key::load(&self.0, path)?,
                    };
                    (&stored).into()
                }
            };
            let (inputs, notes) = values::read(self.0.interface(), &sources, stop)?;
            values::check_readable(&inputs)?;
            let mut query = Vec::new();
            let refused = self.0.encrypt(key, &inputs, &mut query, &mut stop)?;
            let message = |(index, rejection): (usize, _)| {
                printable(&format!("{}: {rejection}", inputs[index].name)).to_string()
            };
            let messages: Vec<String> = refused.into_iter().map(message).collect();
            Ok((query, [notes, messages].concat()))
        })
    }

    fn decrypt(&self, py: Python<'_>, answer: Source, secret: &SecretKey) -> PyResult<Vec<Row>> {
        work::run(py, None, |stop| {
            let outcomes = match &answer {
                Source::Bytes(bytes) => {
                    self.0.decrypt(&secret.0, Answer::new(stop.watch(&bytes[..]))?)?
                }
                Source::File(path) => self.0.decrypt(&secret.0, Answer::open(path)?)?,
            };
            Ok(outcomes.into_iter().map(|each| Row::new(self.0.interface(), each)).collect())
        })
    }
}

#[pymethods]
impl SecretKey {
    /// Writes a file that only its owner can read. It replaces a file only with `force`.
    #[pyo3(signature = (path, *, force = false))]
    fn save(&self, py: Python<'_>, path: PathBuf, force: bool) -> PyResult<()> {
        work::run(py, None, |_| self.0.save(path, force).map_err(offer_force))
    }

    fn __repr__(&self) -> String {
        format!("<hyphen.SecretKey of key set {}>", self.0.key_set())
    }
}

fn offer_folder(error: Error) -> Failure {
    match error {
        Error::Memory { .. } => format!("{error}\nhelp: give `keygen` a folder").into(),
        other => other.into(),
    }
}

fn offer_force(error: Error) -> Failure {
    match error {
        Error::File(FileError { cause: Cause::Exists, .. }) => {
            let help = "choose another place, or pass `force=True` to lose that key for good";
            format!("{error}\nhelp: {help}").into()
        }
        other => other.into(),
    }
}
