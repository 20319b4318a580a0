use hyphen_compiler::report::{Comparison, Report};
use hyphen_plans::text::Listing;

use crate::specimen::plan;

const SCRIPT: &str = r#"<script>alert("x")</script>"#;

#[test]
fn markup_in_a_name_stays_text_on_a_page() {
    let plan = plan(SCRIPT);
    let reports = [Report::new(SCRIPT, &plan).unwrap(), Report::new(SCRIPT, &plan).unwrap()];
    for page in [reports[0].html(), Comparison::new(&reports).html()] {
        assert!(page.contains("&lt;script&gt;alert(&quot;x&quot;)&lt;/script&gt;"));
        for active in ["<script", "src=", "url(", "@import", "http"] {
            assert!(!page.contains(active), "{active}");
        }
    }
}

#[test]
fn markup_in_a_name_stays_text_in_a_graph() {
    for (name, label) in [
        (SCRIPT, r#"[label="&lt;script&gt;alert(\"x\")&lt;/script&gt;\n"#),
        (r#"\"]; evil [\N&amp;"#, r#"[label="\\\"]; evil [\\N&amp;amp;\n"#),
    ] {
        let dot = Report::new("a.bin", &plan(name)).unwrap().dot();
        assert!(dot.contains(label), "{dot}");
    }
}

#[test]
fn control_characters_do_not_reach_a_terminal() {
    let name = "\x1b]0;title\x07\r\u{9b}2J\u{202e}";
    let plan = plan(name);
    let reports = [Report::new(name, &plan).unwrap(), Report::new(name, &plan).unwrap()];
    let (report, comparison) = (&reports[0], Comparison::new(&reports));
    for text in [
        report.summary(),
        report.table(),
        report.json(),
        report.dot(),
        Listing(&plan).to_string(),
        comparison.table(),
        comparison.json(),
    ] {
        assert!(text.contains("2J"), "{text}");
        assert!(!text.contains(['\x1b', '\x07', '\r', '\u{9b}', '\u{202e}']), "{text:?}");
    }
    let json: serde_json::Value = serde_json::from_str(&report.json()).unwrap();
    assert_eq!(json["layers"][0]["name"], name);
}
