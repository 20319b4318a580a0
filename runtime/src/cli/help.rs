//! The text at the end of each `--help`.

pub const RUN: &str = "\
Examples:
  hyphen-run plan.bin cat.png
  hyphen-run plan.bin photos/ --simulate --json
  hyphen-run plan.bin batch.npy --memory 4 -o logits.npy

Exit status: 0 done, 1 refused or failed, 2 wrong usage.";

pub const SERVE: &str = "\
It prints its URL once it listens. SIGTERM lets the running job finish.

Examples:
  hyphen-run serve plan.bin
  hyphen-run serve plan.bin --listen 0.0.0.0:8443 --token-file tokens \\
      --tls-cert cert.pem --tls-key key.pem";

pub const QUERY: &str = "\
Examples:
  hyphen-run query http://127.0.0.1:8080 cat.png --keys keys
  hyphen-run query https://example.org:8443 photos/ --keys keys --token-file token --json";

pub const KEYGEN: &str = "\
Example:
  hyphen-run keygen client.bin -o keys";

pub const ENCRYPT: &str = "\
Example:
  hyphen-run encrypt client.bin cat.png --key keys/secret.key -o query.bin";

pub const EVAL: &str = "\
Example:
  hyphen-run eval plan.bin query.bin --keys eval.keys -o answer.bin";

pub const DECRYPT: &str = "\
Example:
  hyphen-run decrypt client.bin answer.bin --key keys/secret.key";

pub const BENCH: &str = "\
Examples:
  hyphen-run bench --op rotate
  hyphen-run bench --table costs.json";

pub const DOCTOR: &str = "\
Examples:
  hyphen-run doctor
  hyphen-run doctor --arch sm_120 --json";

pub const COMPLETIONS: &str = "\
Examples:
  source <(hyphen-run completions bash)
  hyphen-run completions fish > ~/.config/fish/completions/hyphen-run.fish";
