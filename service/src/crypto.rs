//! The cryptography under TLS, on both sides.

use std::sync::Arc;

use rustls::crypto::CryptoProvider;

/// rustls deprecates ring for its lack of post-quantum key exchange. Here TLS guards tokens and
/// integrity, while inputs and results are already under CKKS, and aws-lc is far slower to build.
#[expect(deprecated)]
pub fn provider() -> Arc<CryptoProvider> {
    rustls::crypto::ring::default_provider().into()
}
