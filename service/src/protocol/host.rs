//! The hosts that need neither tokens nor TLS.

use std::net::IpAddr;

/// Whether the host in a URL can only mean this machine.
pub fn is_loopback(host: &str) -> bool {
    let address = host.trim_matches(['[', ']']).parse::<IpAddr>();
    host.eq_ignore_ascii_case("localhost")
        || address.is_ok_and(|address| address.to_canonical().is_loopback())
}
