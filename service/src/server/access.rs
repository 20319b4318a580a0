//! Who a request is from.

use std::collections::HashSet;
use std::fmt;

use hyper::HeaderMap;
use hyper::header::{AUTHORIZATION, HOST, ORIGIN};
use hyper::http::uri::Authority;

use crate::Token;
use crate::protocol::{Code, Refusal, is_loopback};

/// A token's holder, who owns keys and jobs. It is a hash, so neither the state folder nor the
/// time of a look-up gives the token away.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Owner(u128);

impl Owner {
    /// Everyone, where there are no tokens.
    pub const LOCAL: Self = Self(0);

    fn of(token: &[u8]) -> Self {
        let hash = blake3::derive_key("hyphen service: the owner of a token", token);
        Self(u128::from_be_bytes(hash.as_chunks().0[0]))
    }

    /// The name of its folder.
    pub fn folder(self) -> String {
        format!("{:032x}", self.0)
    }
}

/// For logs: the start of its folder's name.
impl fmt::Display for Owner {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.folder()[..8])
    }
}

pub struct Access(HashSet<Owner>);

impl Access {
    pub fn new(tokens: &[Token]) -> Self {
        let owners = tokens.iter().map(|token| Owner::of(token.expose().as_bytes()));
        Self(owners.chain(tokens.is_empty().then_some(Owner::LOCAL)).collect())
    }

    pub fn owners(&self) -> impl Iterator<Item = Owner> {
        self.0.iter().copied()
    }

    pub fn identify(&self, headers: &HeaderMap) -> Result<Owner, Refusal> {
        if self.0.contains(&Owner::LOCAL) {
            return local(headers);
        }
        let credentials = headers.get(AUTHORIZATION).map_or(&[][..], |value| value.as_bytes());
        let Some((_, token)) = credentials
            .split_at_checked(7)
            .filter(|parts| parts.0.eq_ignore_ascii_case(b"bearer "))
        else {
            return Err(Code::Unauthorized.because(
                "this service needs a token: pass `--token-file`, or `Authorization: Bearer TOKEN`",
            ));
        };
        let known = self.0.get(&Owner::of(token.trim_ascii())).copied();
        known.ok_or_else(|| Code::Unauthorized.because("this service does not know that token"))
    }
}

/// A web page can make a browser call loopback, and a proxy can pass on anyone's request.
fn local(headers: &HeaderMap) -> Result<Owner, Refusal> {
    let is_local = headers.get(HOST).is_none_or(|host| {
        Authority::try_from(host.as_bytes()).is_ok_and(|host| is_loopback(host.host()))
    });
    let marks = [ORIGIN.as_str(), "forwarded", "x-forwarded-for"];
    if !is_local || marks.into_iter().any(|name| headers.contains_key(name)) {
        return Err(Code::Forbidden.because(
            "this service has no tokens, so it serves only programs on its own machine, \
             at 127.0.0.1 or localhost",
        ));
    }
    Ok(Owner::LOCAL)
}
