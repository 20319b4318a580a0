//! A whole exchange with a service: client file, keys, queries and results.

use std::fs::File;
use std::path::PathBuf;

use hyphen_runtime_core::{Answer, Client, Input, Interface, Outcome, Stage};

use super::job::Job;
use super::keyring::{self, Keys};
use super::observer::report;
use super::patience::Patience;
use super::transport::Transport;
use super::{Observer, RemoteError, splitting, upload};
use crate::Token;
use crate::protocol::{Code, Models, Name, ciphertext_bytes, most_head_bytes};

/// If the model changes or the keys vanish on the way, it all starts again, this often in all.
const ATTEMPTS: usize = 3;

/// Reads the inputs for a model. It is called again if the model changes on the way.
type Read<'a> =
    &'a mut dyn FnMut(&Interface) -> Result<Vec<Input>, Box<dyn std::error::Error + Send + Sync>>;

/// A service, and how to use it. It holds no connection between queries.
pub struct Remote {
    /// Where the service is.
    pub url: String,
    /// The folder of keys, which is made if need be.
    pub keys: PathBuf,
    /// It may be left out if the service has one model.
    pub model: Option<String>,
    /// For a service that asks for one.
    pub token: Option<Token>,
    /// A PEM file of the only certificates to trust, in place of the system's.
    pub ca_cert: Option<PathBuf>,
    /// Accepts less than 128-bit security, for tests.
    pub allow_insecure: bool,
    /// The most bytes of keys to make, in place of the runtime's default.
    pub max_key_size: Option<u64>,
}

impl Remote {
    /// Gives one outcome for each input, with the client file that explains them. Call it outside
    /// any async runtime.
    pub fn query(
        &self,
        read: Read,
        observer: &mut dyn Observer,
    ) -> Result<(Interface, Vec<Outcome>), RemoteError> {
        let transport = Transport::new(&self.url, self.token.as_ref(), self.ca_cert.as_deref())?;
        if transport.is_exposed {
            observer
                .note("this connection has no TLS, so others may read the token or forge results");
        }
        let mut attempt = 1;
        loop {
            match self.attempt(&transport, read, observer) {
                Err(error) if attempt < ATTEMPTS && starts_again(&error) => attempt += 1,
                outcome => return outcome,
            }
        }
    }

    fn attempt(
        &self,
        transport: &Transport,
        read: Read,
        observer: &mut dyn Observer,
    ) -> Result<(Interface, Vec<Outcome>), RemoteError> {
        // With no retry, so that a wrong URL fails at once.
        let models = transport.models(&mut |_| report(observer, Stage::Wait, 0.0))?;
        let model = &self.choose(&models)?;
        let client_file = Patience::retry(observer, |observer| {
            transport.client_file(model, &mut |_| report(observer, Stage::Wait, 0.0))
        })?;
        let client = self.client(&client_file)?;
        let interface = client.interface();
        let inputs = read(interface).map_err(RemoteError::Inputs)?;
        let keys = Keys::find_or_make(&client, &self.keys, observer)?;
        if keyring::has_changed(&self.keys, model, &client_file) {
            observer.note(&format!("the model `{model}` has changed since your last query"));
        }
        upload::ensure(transport, &keys, observer)?;

        let queries =
            inputs.chunks(splitting::inputs_in_a_query(&models, interface, inputs.len())?);
        let (mut answers, name, count) = (Vec::new(), keys.name(), queries.len());
        for (index, inputs) in queries.enumerate() {
            if count > 1 {
                observer
                    .note(&format!("query {} of {count}, within the server's limits", index + 1));
            }
            let (mut query, mut answer) = (self.scratch()?, self.scratch()?);
            client.encrypt(&keys.secret, inputs, &mut query, observer)?;
            let [_, expected] = ciphertext_bytes(interface, inputs.len() as u64)?;
            let answer_bytes = (expected, expected + most_head_bytes(inputs.len() as u64));
            Job { transport, model, keys: &name, answer_bytes }.run(
                query,
                &mut answer,
                observer,
            )?;
            answers.push(answer);
        }

        // The server hears nothing from here on, not even of an answer that does not decrypt.
        let mut outcomes = Vec::new();
        for answer in answers {
            let own = Answer::new(answer).and_then(|answer| client.decrypt(&keys.secret, answer));
            splitting::append(
                &mut outcomes,
                own.map_err(|x| RemoteError::received("the answer", x))?,
            );
        }
        if !outcomes.iter().map(|x| &x.name).eq(inputs.iter().map(|x| &x.name)) {
            return Err(RemoteError::Protocol("the answer is for other inputs".into()));
        }
        Ok((interface.clone(), outcomes))
    }

    fn choose(&self, Models { models, .. }: &Models) -> Result<Name, RemoteError> {
        let names: Vec<_> = models.iter().map(|model| model.name.as_str()).collect();
        let problem = match (self.model.as_deref(), &names[..]) {
            (None, [only]) => return Ok(Name::near(only)),
            (Some(wanted), _) if names.contains(&wanted) => return Ok(Name::near(wanted)),
            (Some(wanted), _) => format!("the server has no model `{wanted}`"),
            (None, _) => format!("the server has {} models", names.len()),
        };
        let help = format!("choose with `--model` from: {}", names.join(", "));
        Err(RemoteError::Usage(format!("{problem}\nhelp: {help}")))
    }

    fn client(&self, client_file: &[u8]) -> Result<Client, RemoteError> {
        let interface = Interface::from_bytes(client_file)
            .map_err(|error| RemoteError::received("the client file", error))?;
        Ok(Client::with_options(interface, self.allow_insecure, self.max_key_size)?)
    }

    /// A file with no name. The temporary folder is the second choice, since it may be in memory.
    fn scratch(&self) -> std::io::Result<File> {
        tempfile::tempfile_in(&self.keys).or_else(|_| tempfile::tempfile())
    }
}

fn starts_again(error: &RemoteError) -> bool {
    matches!(error.code(), Some(Code::ModelChanged | Code::Mismatch | Code::UnknownKeys))
}
