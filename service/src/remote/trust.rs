//! Which servers' certificates the client accepts.

use std::path::Path;
use std::sync::Arc;

use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::{WebPkiServerVerifier, verify_server_name};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use rustls::server::ParsedCertificate;
use rustls::{
    CertificateError, ClientConfig, ConfigBuilder, DigitallySignedStruct, Error, RootCertStore,
    SignatureScheme, WantsVerifier,
};

use super::RemoteError;
use crate::crypto;

fn builder() -> ConfigBuilder<ClientConfig, WantsVerifier> {
    let builder = ClientConfig::builder_with_provider(crypto::provider());
    builder.with_safe_default_protocol_versions().expect("ring has both versions of TLS")
}

/// For plain HTTP, where no certificate is ever seen.
pub fn nobody() -> ClientConfig {
    builder().with_root_certificates(RootCertStore::empty()).with_no_client_auth()
}

/// The system's authorities.
pub fn system() -> ClientConfig {
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(rustls_native_certs::load_native_certs().certs);
    builder().with_root_certificates(roots).with_no_client_auth()
}

/// The certificates in one PEM file, and no others.
pub fn only(path: &Path) -> Result<ClientConfig, RemoteError> {
    let load = || -> Result<_, Box<dyn std::error::Error>> {
        let given: Vec<_> = CertificateDer::pem_file_iter(path)?.collect::<Result<_, _>>()?;
        let mut roots = RootCertStore::empty();
        given.iter().try_for_each(|certificate| roots.add(certificate.clone()))?;
        let chains = WebPkiServerVerifier::builder_with_provider(roots.into(), crypto::provider());
        Ok(Given { chains: chains.build()?, given })
    };
    let verifier = load().map_err(|error| {
        RemoteError::Path(path.to_owned(), format!("it is not a PEM certificate ({error})"))
    })?;
    Ok(builder()
        .dangerous()
        .with_custom_certificate_verifier(Arc::new(verifier))
        .with_no_client_auth())
}

/// The usual checks, with one exception. `openssl req -x509` marks its certificate as an
/// authority's, and webpki lets no server present one of those. It passes here if it is, byte for
/// byte, one that the user gave, and still must be in date and name the server.
#[derive(Debug)]
struct Given {
    chains: Arc<WebPkiServerVerifier>,
    given: Vec<CertificateDer<'static>>,
}

impl ServerCertVerifier for Given {
    fn verify_server_cert(
        &self,
        own: &CertificateDer,
        chain: &[CertificateDer],
        name: &ServerName,
        ocsp: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        match self.chains.verify_server_cert(own, chain, name, ocsp, now) {
            // webpki checks the dates before this.
            Err(error) if is_an_authoritys(&error) && self.given.contains(own) => {
                verify_server_name(&ParsedCertificate::try_from(own)?, name)?;
                Ok(ServerCertVerified::assertion())
            }
            verdict => verdict,
        }
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.chains.verify_tls12_signature(message, certificate, signature)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.chains.verify_tls13_signature(message, certificate, signature)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.chains.supported_verify_schemes()
    }
}

fn is_an_authoritys(error: &Error) -> bool {
    let Error::InvalidCertificate(CertificateError::Other(other)) = error else { return false };
    matches!(other.0.downcast_ref(), Some(webpki::Error::CaUsedAsEndEntity))
}

/// What is wrong with the server's certificate, if that is why a connection failed.
pub fn fault(mut error: &(dyn std::error::Error + 'static)) -> Option<String> {
    loop {
        match error.downcast_ref() {
            Some(Error::InvalidCertificate(CertificateError::UnknownIssuer)) => break,
            Some(error) if is_an_authoritys(error) => break,
            Some(Error::InvalidCertificate(fault)) => return Some(fault.to_string()),
            _ => {}
        }
        // An `io::Error` skips what it wraps, and gives that error's source as its own.
        let wrapped = error.downcast_ref().and_then(std::io::Error::get_ref);
        error = wrapped.map(|inner| inner as _).or(error.source())?;
    }
    Some("no known authority signed it".into())
}
