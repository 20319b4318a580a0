use hyphen_inputs::{parse_labels, printable, printable_lines};

#[test]
fn encodings_and_line_ends_do_not_change_the_labels() {
    for text in ["tabby cat\ncafé", "\u{feff}tabby cat\r\n\r\n café \r\n", "\ntabby cat\rcafé\r"]
    {
        let utf16 = |unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect();
        for bytes in [text.as_bytes().to_vec(), utf16(u16::to_le_bytes), utf16(u16::to_be_bytes)] {
            assert_eq!(parse_labels("l.txt", &bytes).unwrap(), ["tabby cat", "café"]);
        }
    }
}

#[test]
fn a_legacy_code_page_and_an_empty_file_are_refused() {
    let refusal = |bytes| parse_labels("l.txt", bytes).unwrap_err().to_string();
    assert!(refusal(b"cat\r\ncaf\xe9\r\n").starts_with("l.txt: line 2 is not UTF-8"));
    assert_eq!(refusal(b" \n\n"), "l.txt: holds no labels");
}

#[test]
fn text_cannot_drive_a_terminal() {
    assert_eq!(printable("猫 \"é\" \\"), "猫 \"é\" \\");
    assert_eq!(printable("a\x1b\u{9b}\u{202e}\n"), "a\\u{1b}\\u{9b}\\u{202e}\\n");
    assert_eq!(printable_lines("a\r\nb"), "a\\r\nb");
}
