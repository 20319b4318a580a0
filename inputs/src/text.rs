//! Text as editors and spreadsheets save it.

/// White space, byte-order marks, zero-width spaces and DOS's end-of-file mark.
pub(crate) fn is_blank(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}' | '\u{1a}')
}

/// Whatever does not decode becomes a replacement character.
pub(crate) fn decode(bytes: &[u8]) -> String {
    let unit = match bytes {
        [0xff, 0xfe, ..] | [1..=255, 0, ..] => u16::from_le_bytes,
        [0xfe, 0xff, ..] | [0, 1..=255, ..] => u16::from_be_bytes,
        _ => return String::from_utf8_lossy(bytes).into_owned(),
    };
    let (pairs, rest) = bytes.as_chunks();
    let units: Vec<u16> = pairs.iter().map(|&pair| unit(pair)).collect();
    let mut text = String::from_utf16_lossy(&units);
    text.extend(rest.iter().map(|_| char::REPLACEMENT_CHARACTER));
    text
}

/// The same, but what is not UTF-8 or UTF-16 is taken for Latin-1. All of Windows's code pages
/// agree with that on digits and separators.
pub(crate) fn decode_any(bytes: &[u8]) -> String {
    let is_wide = bytes.iter().take(4096).any(|&byte| byte == 0);
    match str::from_utf8(bytes) {
        Err(_) if !is_wide && !matches!(bytes, [0xff, 0xfe, ..] | [0xfe, 0xff, ..]) => {
            let bytes = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes);
            bytes.iter().map(|&byte| char::from(byte)).collect()
        }
        _ => decode(bytes),
    }
}
