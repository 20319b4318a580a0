//! The name of a model, of stored keys or of a job.

use std::fmt;

use serde::{Deserialize, Serialize};

const MAX_LENGTH: usize = 64;

/// Text that is safe in a URL, a file's name and a log, whoever chose it.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(try_from = "String")]
pub struct Name(String);

impl Name {
    /// The nearest name to any text: what is not allowed becomes `_`.
    pub fn near(text: &str) -> Self {
        let allowed = |(index, c): (usize, char)| match c {
            'a'..='z' | 'A'..='Z' | '0'..='9' | '-' => c,
            '.' if index > 0 => c,
            _ => '_',
        };
        let name: String = text.chars().take(MAX_LENGTH).enumerate().map(allowed).collect();
        Self(if name.is_empty() { "_".into() } else { name })
    }

    /// One that no one can guess.
    pub fn random() -> Result<Self, getrandom::Error> {
        Ok(Self(format!("{:016x}{:016x}", getrandom::u64()?, getrandom::u64()?)))
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl TryFrom<String> for Name {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        Some(Self::near(&text)).filter(|name| name.0 == text).ok_or(
            "a name is 1 to 64 letters, digits, `-`, `_` or `.`, and does not start with `.`",
        )
    }
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_cannot_leave_its_folder() {
        for text in ["", ".", "..", "../a", "a/b", "a\\b", "a\0", "a\n", "é", &"a".repeat(65)] {
            assert!(Name::try_from(text.to_owned()).is_err(), "{text:?}");
            assert!(Name::try_from(Name::near(text).0).is_ok(), "{text:?}");
        }
        assert_eq!(Name::near("my net.v2").as_str(), "my_net.v2");
    }
}
