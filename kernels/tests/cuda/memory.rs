//! The card's memory: running out of it, giving it back, and having several cards.

use hyphen_kernels::cuda::cards;
use hyphen_kernels::device::{Basis, Linear, Pair};
use hyphen_kernels::{Cuda, Device};

use crate::mock_driver::Card;
use crate::params;

const BASIS: Basis = Basis { limbs: 4, special: 0 };

fn sum(cuda: &Cuda, terms: &[&Pair<Cuda>], constant: i128) -> Pair<Cuda> {
    cuda.combine(&Linear { terms: terms.iter().map(|&x| (x, 1)).collect(), constant }, BASIS)
}

fn value(cuda: &Cuda, x: &Pair<Cuda>) -> Result<u64, String> {
    cuda.download(&x[0], BASIS).map(|words| words[0]).map_err(|error| error.to_string())
}

#[test]
fn only_what_depends_on_a_failed_allocation_is_lost() {
    let _card = Card::new("memory=4194304");
    let cuda = Cuda::new(&params(10, 3, 2)).unwrap();
    let mut held: Vec<_> = (0..100).map(|constant| sum(&cuda, &[], constant)).collect();
    let lost = held.pop().unwrap();
    held.truncate(4);
    let (sound, tainted) =
        (sum(&cuda, &[&held[2], &held[3]], 0), sum(&cuda, &[&held[1], &lost], 0));
    drop(lost);
    let later = sum(&cuda, &[&tainted], 1);
    assert_eq!(value(&cuda, &sound), Ok(5));
    for x in [&tainted, &later] {
        assert!(value(&cuda, x).unwrap_err().contains("at least 5 MiB is needed"));
    }
    assert!(cuda.sync().is_err());
    drop((tainted, later));
    cuda.sync().unwrap();
}

#[test]
fn launches_that_are_held_back_never_cost_an_allocation() {
    let card = Card::new("");
    let cuda = Cuda::new(&params(10, 3, 2)).unwrap();
    card.set(&format!("memory={}", card.held()));
    let total = (0..500).fold(sum(&cuda, &[], 0), |total, _| sum(&cuda, &[&total], 1));
    assert_eq!(value(&cuda, &total), Ok(500));
}

#[test]
fn a_dropped_device_gives_all_its_memory_back() {
    let card = Card::new("");
    let cuda = Cuda::new(&params(10, 3, 2)).unwrap();
    drop(Vec::from_iter((0..100).map(|constant| sum(&cuda, &[], constant))));
    cuda.sync().unwrap();
    assert!(card.held() > 6 << 20, "the pool keeps its memory for the next query");
    drop(sum(&cuda, &[], 0));
    drop(cuda);
    assert_eq!(card.held(), 0);
}

#[test]
fn one_thread_uses_two_cards_in_turn() {
    let mut card = Card::new("devices=2");
    let open = |index| Cuda::on_card(index, &[params(10, 3, 2)]).map(|mut rings| rings.remove(0));
    let both: Vec<_> = cards().unwrap().iter().map(|card| open(card.index).unwrap()).collect();
    assert!(open(2).err().unwrap().to_string().contains("found no GPU"));
    card.log();
    let sums = [sum(&both[0], &[], 7), sum(&both[1], &[], 8)];
    assert_eq!([1, 0].map(|index| value(&both[index], &sums[index])), [Ok(8), Ok(7)]);
    assert_eq!(card.log().launches(), [("combine", 1), ("combine", 0)]);
}
