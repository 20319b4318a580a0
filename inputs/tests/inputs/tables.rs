//! Tables as people save them.

use hyphen_inputs::Reader;

const CLEAN: [[f32; 3]; 2] = [[1.5, -2.0, 1234.25], [0.125, 7.0, 3e-4]];

fn read(reader: &Reader, bytes: &[u8]) -> Result<Vec<Vec<f32>>, String> {
    let samples = reader.read_bytes("table.CSV", bytes.into());
    samples.map(|sample| sample.map(|it| it.values).map_err(|error| error.to_string())).collect()
}

fn three(text: &str) -> Result<Vec<Vec<f32>>, String> {
    read(&Reader::new(&[1, 3], &[]), text.as_bytes())
}

#[test]
fn every_spelling_gives_the_clean_values() {
    let spellings = [
        "1.5,-2,1234.25\n0.125,7,3e-4",
        "BMI,b,c\r\n1.5, -2, 1234.25\r\n0.125, 7, 0.0003\r\n\r\n",
        "a;b;c\r1,5;-2;1.234,25\r0,125;7;3E-04\r",
        "sep=;\na;b;c;\n1,5;\u{2212}2;1\u{a0}234,25;\n;;;\n0,125;7;0,0003;\n",
        "Survey of 2024, spring\n\nheight, cm\tb\tc\n1,5\t-2\t1234,25\n0,125\t7\t0,0003\n",
        "Report,2024,,\n,,,\n,a,b,c\n17,1.5,-2,1234.25\n4,0.125,7,0.0003\n",
        ",0,1,2\n0,1.5,-2.0,1234.25\n1,0.125,7.0,0.0003\n",
        "0,1,2\n1.5,-2.0,1234.25\n0.125,7.0,0.0003\n",
        "1,1.5,-2,1234.25\n2,0.125,7,0.0003\n",
        "\"a\",\"b\",\"c\"\n\"ann\",1.5,-2,\"1,234.25\"\n\"bo\",0.125,7,0.0003\n",
        "patient_id,a,b,c\n907,\"1,5\",-2,\"1234,25\"\n12,\"0,125\",7,\"0,0003\"\n",
        "# a b c\n1.5 -2 1234.25\n0.125 7 0.0003\n\u{1a}",
        "a,b,c,remarks\n1.5,-2,1234.25,\n0.125,7,0.0003,checked\n",
        ",,a,b,c\n,,1.5,-2,1234.25\n,,0.125,7,0.0003\n",
    ];
    let reader = Reader::new(&[1, 3], &[]);
    for text in spellings {
        let marked = format!("\u{feff}{text}");
        let wide = |unit: fn(u16) -> [u8; 2]| marked.encode_utf16().flat_map(unit).collect();
        let legacy = format!("Größe\n{}", text.replace('\u{2212}', "-"));
        let legacy = legacy.chars().map(|c| c as u8).collect();
        let encodings: [Vec<u8>; 5] = [
            text.into(),
            marked.clone().into(),
            wide(u16::to_le_bytes),
            wide(u16::to_be_bytes),
            legacy,
        ];
        for bytes in encodings {
            assert_eq!(read(&reader, &bytes), Ok(CLEAN.map(Vec::from).into()), "{text:?}");
        }
    }
}

#[test]
fn a_doubt_names_its_row_and_column() {
    let doubts = [
        ("a,b,c\n\n1,2,3\n4,,6\n", "row 4, column 2 (b): the cell is empty"),
        ("id,a,b,c\nann,,NA,\nbo,1,2,3\n", "row 2, column 2 (a): the cell is empty"),
        ("a,b,c\n#DIV/0!,2,3\n4,5,6\n", "row 2, column 1 (a): \"#DIV/0!\" is no value"),
        ("1,x2,3\n4,5,6\n", "row 1, column 2: \"x2\" is not a number"),
        ("NA,NA,3\n4,5,6\n", "row 1, column 1: \"NA\" is no value"),
        ("5,2,3\n4,5,6,7\n4,5,6\n", "row 2, column 4: this row has more cells"),
        ("a,b,c,label\n5,2,3,0\n4,5,6,1\n", "row 2, column 4 (label): the table has 4 columns"),
        (",a,b\n0,2,3\n1,5,6\n", "row 2, column 4: the table has 2 columns"),
        ("1,234\t2\t3\n", "row 1, column 1: \"1,234\" may be 1234 or 1.234"),
        ("0,5;0,25;0.5\n", "row 1, column 3: \"0.5\" has another decimal mark"),
        ("400,410,420\n0.1,0.2,0.3\n", "row 1, column 1: this row may be a header"),
        ("1,2,1e99\n", "row 1, column 3: \"1e99\" is too large"),
        ("a,b,c\n", "holds no rows of numbers"),
    ];
    for (text, words) in doubts {
        let error = three(text).unwrap_err();
        assert!(error.contains(words), "{error:?} does not say {words:?}");
    }
}

#[test]
fn a_lone_column_may_have_decimal_commas_or_an_index() {
    let one = |text: &str| read(&Reader::new(&[1, 1], &[]), text.as_bytes());
    assert_eq!(one("x\n0,5\n1,25\n"), Ok(vec![vec![0.5], vec![1.25]]));
    assert_eq!(one(",x\n0,5\n1,25\n"), Ok(vec![vec![5.0], vec![25.0]]));
    assert!(one("0,5\n1,25\n").unwrap_err().contains("may follow an index"));
}

#[test]
fn a_header_picks_the_columns_of_several_inputs() {
    let part = |name: &str| (name.to_owned(), Reader::new(&[1, 1], &[]));
    let reader = Reader::several(vec![part("age"), part("income")]);
    assert_eq!(
        read(&reader, b"income,town,age,label\n900,Ulm,41,1\n"),
        Ok(vec![vec![41.0, 900.0]])
    );
}
