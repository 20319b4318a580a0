use hyphen_inputs::Reader;

use crate::files::{floats, npy, npz};
use crate::{raw_reader, read, refusal, rounded};

#[test]
fn every_float_type_and_byte_order_reads_the_same() {
    let extended = |top: u128| (top << 56).to_be_bytes().to_vec();
    let big_endian = [
        ("f2", vec![0x3e, 0x00], vec![0xc0, 0x00]),
        ("f4", 1.5f32.to_be_bytes().to_vec(), (-2f32).to_be_bytes().to_vec()),
        ("f8", 1.5f64.to_be_bytes().to_vec(), (-2f64).to_be_bytes().to_vec()),
        ("f16", extended(0x3f_ffc0), extended(0xc0_0080)),
    ];
    let reader = Reader::new(&[1, 2], &[]);
    for (code, first, second) in big_endian {
        let little: Vec<u8> = first.iter().rev().chain(second.iter().rev()).copied().collect();
        for (order, data) in [('>', [first, second].concat()), ('<', little)] {
            let bytes = npy(&format!("{order}{code}"), false, &[2], &data);
            assert_eq!(read(&reader, "x.npy", bytes)[0].values, [1.5, -2.0], "{order}{code}");
        }
    }
}

#[test]
fn a_column_major_batch_is_split_by_its_first_axis() {
    let stored = [0.0f32, 6.0, 3.0, 9.0, 1.0, 7.0, 4.0, 10.0, 2.0, 8.0, 5.0, 11.0];
    let bytes = npy("<f4", true, &[2, 2, 3], &stored.map(f32::to_le_bytes).concat());
    let samples = read(&Reader::new(&[1, 1, 2, 3], &[]), "x.npy", bytes);
    assert_eq!(samples[0].values, [0.0, 1.0, 2.0, 3.0, 4.0, 5.0]);
    assert_eq!(samples[1].values, [6.0, 7.0, 8.0, 9.0, 10.0, 11.0]);
    assert_eq!(samples[1].name, "x.npy[1]");
}

#[test]
fn the_batch_axis_is_optional_and_other_shapes_are_refused() {
    let reader = Reader::new(&[1, 3, 2, 4], &[]);
    let zeros = |shape: &[usize]| floats(shape, &vec![0.0; shape.iter().product()]);
    for (shape, count) in [(&[3, 2, 4][..], 1), (&[1, 3, 2, 4], 1), (&[5, 1, 3, 2, 4], 5)] {
        assert_eq!(read(&reader, "x.npy", zeros(shape)).len(), count);
    }
    assert_eq!(
        refusal(&reader, "x.npy", zeros(&[1, 2, 4, 3])),
        "x.npy: has shape [1, 2, 4, 3], but the model takes [1, 3, 2, 4]; \
         transpose its axes into the model's order"
    );
    assert!(refusal(&reader, "x.npy", zeros(&[6, 4])).contains("[6, 4]"));
    assert!(refusal(&reader, "x.npy", zeros(&[0, 3, 2, 4])).contains("no samples"));
}

#[test]
fn nan_costs_only_its_own_sample() {
    let reader = Reader::new(&[1, 2], &[]);
    let bytes = floats(&[3, 2], &[1.0, 2.0, 3.0, f32::NAN, 5.0, 6.0]);
    let samples: Vec<_> = reader.read_bytes("x.npy", bytes).collect();
    assert!(samples[1].as_ref().unwrap_err().to_string().starts_with("x.npy[1]: element 1 is NaN"));
    assert_eq!(samples[2].as_ref().unwrap().values, [5.0, 6.0]);
}

#[test]
fn integers_and_booleans_are_the_input_as_it_stands() {
    let reader = raw_reader(&[1, 2]);
    let cases = [
        ("|b1", vec![1, 0], [1.0, 0.0]),
        ("|i1", vec![0xff, 2], [-1.0, 2.0]),
        (">i2", vec![0x80, 0, 1, 0], [-32768.0, 256.0]),
        ("<u2", vec![0xff, 0xff, 7, 0], [65535.0, 7.0]),
        ("<i8", [-5_i64, 1 << 40].map(i64::to_le_bytes).concat(), [-5.0, 2_f32.powi(40)]),
    ];
    for (code, data, expected) in cases {
        assert_eq!(read(&reader, "x.npy", npy(code, false, &[2], &data))[0].values, expected);
    }
    let int8 = b"\x08\x02\x10\x03\x2a\x0b\xff\xff\xff\xff\xff\xff\xff\xff\xff\x01\x02";
    assert_eq!(read(&reader, "x.pb", int8.to_vec())[0].values, [-1.0, 2.0]);
    let error = refusal(&reader, "x.npy", npy("<c8", false, &[2], &[0; 16]));
    assert!(error.contains("complex64"), "{error}");
}

#[test]
fn a_model_of_integers_takes_bytes_as_they_stand_unless_a_mean_is_stated() {
    let bytes = || npy("|u1", false, &[2], &[255, 51]);
    let reader = Reader::new(&[1, 2], &[]).integers(true);
    assert_eq!(read(&reader, "x.npy", bytes())[0].values, [255.0, 51.0]);
    let stated = reader.normalize(Some(&[0.0]), None).unwrap();
    assert_eq!(read(&stated, "x.npy", bytes())[0].values, [1.0, 0.2]);
}

#[test]
fn pixels_move_to_the_channel_order_of_the_model() {
    let (last, first) =
        ([1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12], [1, 4, 7, 10, 2, 5, 8, 11, 3, 6, 9, 12]);
    for (shape, data) in [([2, 2, 3], last), ([3, 2, 2], first)] {
        for (dims, expected) in [([1, 2, 2, 3], last), ([1, 3, 2, 2], first)] {
            let samples = read(&raw_reader(&dims), "x.npy", npy("|u1", false, &shape, &data));
            assert_eq!(samples.iter().map(rounded).collect::<Vec<_>>(), [expected]);
        }
    }
}

#[test]
fn pixels_that_can_be_read_two_ways_are_refused() {
    let bytes = npy("|u1", false, &[3, 8, 8], &[0; 192]);
    assert_eq!(read(&raw_reader(&[1, 1, 8, 8]), "x.npy", bytes.clone()).len(), 3);
    assert_eq!(read(&raw_reader(&[1, 64]), "x.npy", bytes.clone()).len(), 3);
    assert_eq!(read(&raw_reader(&[1, 3, 8, 8]), "x.npy", bytes.clone()).len(), 1);
    let error = refusal(&raw_reader(&[1, 1, 6, 6]), "x.npy", bytes);
    assert!(error.contains("[3, 8, 8]") && error.contains("[1, 1, 6, 6]"), "{error}");
}

#[test]
fn an_archive_gives_x_or_the_one_array_that_fits() {
    let reader = Reader::new(&[1, 2], &[]);
    let (a, b, labels) =
        (floats(&[2], &[1.0, 2.0]), floats(&[2], &[3.0, 4.0]), floats(&[1], &[7.0]));
    let values = |arrays: &[(&str, &[u8])]| read(&reader, "d.npz", npz(arrays)).remove(0).values;
    assert_eq!(values(&[("w", &a), ("x", &b)]), [3.0, 4.0]);
    assert_eq!(values(&[("labels", &labels), ("data", &a)]), [1.0, 2.0]);
    let error = refusal(&reader, "d.npz", npz(&[("train", &a), ("test", &b)]));
    assert!(error.contains("train, test"), "{error}");
}

#[test]
fn tensor_protos_are_read_from_any_of_their_fields() {
    let data = [1.5f32, -2.0].map(f32::to_le_bytes).concat();
    let messages = [
        [b"\x08\x01\x08\x02\x10\x01\x42\x01x\x4a\x08", &data[..]].concat(),
        [b"\x0a\x02\x01\x02\x10\x01\x22\x08", &data[..]].concat(),
        [b"\x08\x02\x10\x01\x25", &data[..4], b"\x25", &data[4..]].concat(),
        b"\x08\x02\x10\x0a\x2a\x05\x80\x7c\x80\x80\x03".to_vec(),
    ];
    for message in messages {
        assert_eq!(read(&Reader::new(&[1, 2], &[]), "x.PB", message)[0].values, [1.5, -2.0]);
    }
}
