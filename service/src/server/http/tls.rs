//! The service's own certificate.

use std::fmt::Display;
use std::path::Path;
use std::sync::Arc;

use rustls::ServerConfig;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tokio_rustls::TlsAcceptor;

use crate::crypto;
use crate::server::ServiceError;

pub fn acceptor(certificate: &Path, key: &Path) -> Result<TlsAcceptor, ServiceError> {
    let chain = CertificateDer::pem_file_iter(certificate).and_then(Iterator::collect);
    let chain: Vec<_> = chain.map_err(blame(certificate, "it is not a PEM certificate"))?;
    if chain.is_empty() {
        return Err(blame(certificate, "it is not a PEM certificate")("none was found"));
    }
    let secret = PrivateKeyDer::from_pem_file(key);
    let secret = secret.map_err(blame(key, "it is not an unencrypted PEM private key"))?;
    let builder = ServerConfig::builder_with_provider(crypto::provider());
    let builder =
        builder.with_safe_default_protocol_versions().expect("ring has both versions of TLS");
    let config = builder.with_no_client_auth().with_single_cert(chain, secret);
    let config = config.map_err(blame(key, "it does not go with the certificate"))?;
    Ok(Arc::new(config).into())
}

fn blame<E: Display>(path: &Path, problem: &str) -> impl FnOnce(E) -> ServiceError {
    move |error| ServiceError::Path(path.to_owned(), format!("{problem} ({error})"))
}
