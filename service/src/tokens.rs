//! Bearer tokens, and the file that holds one on each line.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use zeroize::Zeroizing;

const MAX_FILE_BYTES: usize = 1 << 20;
const MAX_TOKEN_BYTES: usize = 4096;

/// A secret that lets its holder in. It is wiped when dropped, and cannot be printed.
pub struct Token(Zeroizing<String>);

/// Why some text holds no usable token. It never quotes that text.
#[derive(Debug, thiserror::Error)]
pub enum TokenError {
    /// The file could not be read.
    #[error(transparent)]
    Io(#[from] io::Error),
    /// There is nothing but blank lines and comments.
    #[error("there is no token in it; make one with `openssl rand -hex 32`")]
    Empty,
    /// It is too large to be a token file.
    #[error("it is over 1 MiB, so it is not a token file")]
    TooLarge,
    /// A header could not carry it.
    #[error("a token is 1 to 4096 visible ASCII characters, with no spaces")]
    Malformed,
    /// The fault is on this line.
    #[error("line {0}: {1}")]
    Line(usize, Box<Self>),
    /// The fault is in this file.
    #[error("{}: {}", .0.display(), .1)]
    File(PathBuf, Box<Self>),
}

impl Token {
    /// One token. Spaces around it are dropped.
    pub fn new(text: &str) -> Result<Self, TokenError> {
        let text = text.trim();
        let fits = (1..=MAX_TOKEN_BYTES).contains(&text.len());
        if !fits || !text.bytes().all(|byte| byte.is_ascii_graphic()) {
            return Err(TokenError::Malformed);
        }
        Ok(Self(Zeroizing::new(text.to_owned())))
    }

    /// The tokens in a file, of which there is at least one.
    pub fn load(path: &Path) -> Result<Vec<Self>, TokenError> {
        let load = || {
            // With all the room at once, so that no growth leaves a copy behind.
            let mut bytes = Zeroizing::new(Vec::with_capacity(MAX_FILE_BYTES + 2));
            File::open(path)?.take(MAX_FILE_BYTES as u64 + 1).read_to_end(&mut bytes)?;
            if bytes.len() > MAX_FILE_BYTES {
                Err(TokenError::TooLarge)
            } else {
                Self::parse(&bytes)
            }
        };
        load().map_err(|error| TokenError::File(path.to_owned(), error.into()))
    }

    /// The same from a file's bytes. Blank lines, and lines that start with `#`, are skipped.
    pub fn parse(bytes: &[u8]) -> Result<Vec<Self>, TokenError> {
        let bytes = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes);
        let lines = bytes.split(|&byte| byte == b'\n').map(<[u8]>::trim_ascii).zip(1..);
        let lines = lines.flat_map(|(line, number)| {
            // A carriage return alone ends a line too.
            line.split(|&byte| byte == b'\r').map(move |line| (line.trim_ascii(), number))
        });
        let token = |(line, number)| {
            let token = str::from_utf8(line).map_or(Err(TokenError::Malformed), Self::new);
            token.map_err(|error| TokenError::Line(number, error.into()))
        };
        let lines = lines.filter(|(line, _)| !matches!(line, [] | [b'#', ..]));
        let tokens: Vec<_> = lines.map(token).collect::<Result<_, _>>()?;
        if tokens.is_empty() { Err(TokenError::Empty) } else { Ok(tokens) }
    }

    /// Whether it is too short to withstand guessing.
    pub fn is_weak(&self) -> bool {
        self.0.len() < 16
    }

    pub(crate) fn expose(&self) -> &str {
        &self.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_editors_file_gives_the_same_tokens() {
        for text in ["a\nb", "\u{feff}a\r\nb\r\n", "a\rb\r", "# Zoë's\n\n  a\t\n#c\nb \n\n"] {
            let tokens = Token::parse(text.as_bytes()).unwrap();
            assert!(tokens.iter().map(Token::expose).eq(["a", "b"]), "{text:?}");
        }
    }

    #[test]
    fn a_refusal_gives_the_line_and_not_its_text() {
        let message = |bytes| Token::parse(bytes).err().unwrap().to_string();
        assert!(message(b"\n# a\n").contains("no token"));
        for bytes in [&b"a\nalice hush"[..], b"a\nhush\xff", b"a\nh\0u\0s\0h\0"] {
            assert!(message(bytes).starts_with("line 2:") && !message(bytes).contains("hush"));
        }
    }
}
