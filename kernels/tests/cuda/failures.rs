//! What a user is told when the GPU cannot do the work.

use hyphen_kernels::cuda::Nvrtc;
use hyphen_kernels::device::{Basis, Linear};
use hyphen_kernels::{Cuda, Device, Params};

use crate::mock_driver::Card;
use crate::params;

fn refusal(settings: &str) -> String {
    let _card = Card::new(settings);
    let message = Cuda::new(&params(10, 3, 2)).err().expect(settings).to_string();
    assert!(message.contains("\nhelp: "), "{message}");
    message
}

#[test]
fn each_missing_piece_is_named() {
    for (settings, cause) in [
        ("devices=0", "found no GPU"),
        ("version=11080", "supports CUDA 11.8, and 12.0 is needed"),
        ("capability=61", "Mock GPU cannot be used: its compute capability is below 7.0"),
        ("pools=0", "no stream-ordered memory pools"),
        ("memory=500000", "too little memory: at least 1 MiB is needed, and 0 MiB is free"),
    ] {
        let message = refusal(settings);
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn a_card_newer_than_the_compiler_gets_assembly_text() {
    let _card = Card::new("capability=150");
    assert!(!Nvrtc::find(None, 150).unwrap().architectures.contains(&150));
    assert_eq!(Cuda::new(&params(10, 3, 2)).unwrap().card(), "Mock GPU");
}

#[test]
fn the_self_check_catches_one_wrong_bit_from_any_kernel() {
    for (kernel, operation) in [
        ("combine", "combine"),
        ("tensor", "tensor"),
        ("plain_columns", "add_plain"),
        ("plain_tiles", "add_plain"),
        ("add_plain", "add_plain"),
        ("products", "products"),
        ("matrix", "matrix"),
        ("inverse_tiles", "divide"),
        ("inverse_columns", "divide"),
        ("convert_columns", "divide"),
        ("convert_tiles", "divide"),
        ("expand_key", "switch"),
        ("switch_keys", "switch"),
        ("split", "key_products"),
    ] {
        let message = refusal(&format!("corrupt={kernel}"));
        assert!(message.contains(&format!("self-check: `{operation}` differs")), "{message}");
    }
}

#[test]
fn the_self_check_covers_changes_of_ring() {
    let _card = Card::new("corrupt=import_words");
    let rings = Params::of_rings(&[11, 10].map(|log_n| params(log_n, 1, 1).spec())).unwrap();
    let message = Cuda::for_rings(&rings).err().unwrap().to_string();
    assert!(message.contains("self-check: `import` differs"), "{message}");
}

#[test]
fn a_fault_of_the_card_fails_everything_after_it() {
    let (card, trigger) = (Card::new(""), tempfile::NamedTempFile::new().unwrap());
    let cuda = Cuda::new(&params(10, 3, 2)).unwrap();
    card.set(&format!("trip={}", trigger.path().display()));
    for _ in 0..2 {
        let pair = cuda.combine(&Linear { terms: Vec::new(), constant: 1 }, Basis::at(1));
        let message = cuda.download(&pair[0], Basis::at(1)).unwrap_err().to_string();
        assert!(message.contains("finish its work: CUDA_ERROR_ILLEGAL_ADDRESS"), "{message}");
    }
}

#[test]
#[should_panic(expected = "does not contain")]
fn an_operand_with_too_few_limbs_never_reaches_a_kernel() {
    let _card = Card::new("");
    let cuda = Cuda::new(&params(10, 3, 2)).unwrap();
    let low = cuda.combine(&Linear { terms: Vec::new(), constant: 1 }, Basis::at(1));
    cuda.combine(&Linear { terms: vec![(&low, 1)], constant: 0 }, Basis::at(2));
}
