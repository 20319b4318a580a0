use hyphen_compiler::report::{Comparison, Report};
use hyphen_plans::text::Listing;
use serde_json::{Value, json};

use crate::specimen::plan;

fn assert_has(object: &Value, expected: Value) {
    for (field, value) in expected.as_object().unwrap() {
        assert_eq!(&object[field], value, "{field}");
    }
}

#[test]
fn json_counts_the_instructions() {
    let json = Report::new("a.bin", &plan("conv")).unwrap().json();
    let json: Value = serde_json::from_str(&json).unwrap();
    assert_has(&json["params"], json!({"log_n": 14, "log_pq": 300, "security_bits": 128}));
    assert_has(
        &json["totals"],
        json!({
            "rotations": 10, "slide": 3, "ras": 2, "ir": 4, "other": 1, "ras_gap": 1, "ir_gap": 1,
            "bootstraps": 0, "ciphertext_products": 1, "plaintext_products": 4, "rotation_keys": 7,
        }),
    );
    assert_has(&json["predicted"], json!({"seconds": 0.75, "peak_bytes": 3 << 20}));
    assert_has(
        &json["layers"][0],
        json!({"name": "conv", "format": "CA", "m": 1, "d": 2, "level": 3, "rotations": 10}),
    );
    assert_has(&json["layers"][1], json!({"level": 2, "rotations": 0, "bootstraps": 0}));
}

#[test]
fn the_table_has_a_row_for_each_layer() {
    let table = Report::new("a.bin", &plan("conv")).unwrap().table();
    let expected = "\
layer  algorithm  format  (m,d)  ring  primes  cts  level  slide  RaS  IR  other  boots  predicted  error
conv   CAConv     CA      (1,2)  2^14     4+2    1      3      3    2   4      1            250 ms
act    square     CA      (1,2)  2^14     3+2    1      2                                   500 ms
total                                                          3    2   4      1            750 ms

security    128 bits (N = 2^14, log PQ = 300)
";
    assert!(table.starts_with(expected), "{table}");
}

#[test]
fn the_listing_numbers_each_result() {
    let expected = "\
L3  2^36  %0 = input

# conv (CAConv): R:512 C:2 H:2 W:2 R:2 -> R:512 C:2 H:2 W:2 R:2
L3  2^36  %1..%3 = rotate.slide %0 by 2, 4, 6
L3  2^86  %4 = products (%0*w0 + %1*w0 + %2*w0 + %3*w0), rescale
L2  2^36  %5 = rotate_sum.ras %4 + %4<<8
L2  2^36  %6 = rotate_sum.ras_gap %5 + %5<<1
L2  2^36  %7 = rotate_sum.ir %6<<8 + %6<<16 + %6<<24
L2  2^36  %8 = rotate_sum.ir_gap %7 + %7<<1
L2  2^36  %9 = rotate_sum.other %8 + %8<<2

# act (square): R:512 C:2 H:2 W:2 R:2 -> R:512 C:2 H:2 W:2 R:2
L2  2^86  %10 = multiply %9 * %9 * 2^1, rescale
L1  2^36  %11 = combine 1.0*%10 + -0.5*%0 + 0.25

return %11
";
    assert_eq!(Listing(&plan("conv")).to_string(), expected);
}

#[test]
fn the_graph_follows_the_ciphertexts() {
    let dot = Report::new("a.bin", &plan("conv")).unwrap().dot();
    let edges: Vec<&str> = dot.lines().filter(|line| line.contains("->")).map(str::trim).collect();
    let expected =
        ["query -> layer0;", "query -> layer1;", "layer0 -> layer1;", "layer1 -> answer;"];
    assert_eq!(edges, expected);
}

#[test]
fn a_comparison_gives_ratios_to_the_first_plan() {
    let (first, mut second) = (plan("conv"), plan("conv"));
    second.predicted.seconds = 1.5;
    let reports = [Report::new("a", &first).unwrap(), Report::new("b", &second).unwrap()];
    let comparison = Comparison::new(&reports);
    let json: Value = serde_json::from_str(&comparison.json()).unwrap();
    assert_has(
        &json["plans"][1]["ratios"],
        json!({"seconds": 2.0, "rotations": 1.0, "bootstraps": null}),
    );
    let table = comparison.table();
    let time: Vec<&str> = table.lines().nth(1).unwrap().split_whitespace().collect();
    assert_eq!(time, ["predicted", "time", "750", "ms", "1.50", "s", "2.00x"]);
    assert!(comparison.html().contains("2.00×"));
}
