//! The rules for linear nodes and sums.

use super::draft::{Draft, Step};
use super::terms::{Term, leaves, sum, through};
use crate::fuse::affine::Affine;
use crate::ir::Op;

/// `I x` is `x`.
pub fn drop_identity(draft: &mut Draft, at: usize) -> Option<()> {
    (draft.affine(at)?.uniform()? == (1.0, 0.0)).then(|| draft.replace(at, draft[at].operands[0]))
}

/// `L (A x + B y)` is `LA x + LB y`, and `L (A x)` is `LA x`.
pub fn absorb(draft: &mut Draft, at: usize) -> Option<()> {
    draft.affine(at)?;
    let operand = draft[at].operands[0];
    let readers = draft[operand].readers.len();
    if readers > 1 && draft.affine(operand).is_none() {
        return None;
    }
    let absorbed = distribute(draft, at, readers)?;
    draft.replace(at, absorbed);
    Some(())
}

/// Where a square or a series needs `D x` and others read `x` too, the producer makes `D x` and
/// the others undo `D`, which they can do for nothing or off the longest path.
pub fn rebase(draft: &mut Draft, at: usize) -> Option<()> {
    let inverse = draft.affine(at)?.inverse()?;
    let operand = draft[at].operands[0];
    let is_curve = |&reader: &usize| match draft.op(reader) {
        Some(Op::Product { .. }) => draft[reader].operands[0] == draft[reader].operands[1],
        op => matches!(op, Some(Op::Chebyshev(_))),
    };
    let can_undo = |reader: &usize| {
        draft.affine(*reader).is_some()
            || matches!(draft.op(*reader), Some(Op::Add | Op::Product { .. })) && !is_curve(reader)
    };
    let others = &draft[operand].readers;
    if others.len() == 1 || !others.iter().all(can_undo) || !draft[at].readers.iter().any(is_curve)
    {
        return None;
    }
    let name = draft[at].name.clone();
    let rebased = distribute(draft, at, 1)?;
    draft.replace(at, rebased);
    let restored = draft.push(&name, Step::Linear(inverse), vec![rebased]);
    draft.replace(operand, restored);
    Some(())
}

/// Builds a linear vertex's value from the leaves of its operand, if that saves a level.
fn distribute(draft: &mut Draft, at: usize, readers: usize) -> Option<usize> {
    let (map, operand) = (draft.affine(at)?, draft[at].operands[0]);
    let leaves = leaves(draft, operand);
    draft.affine(leaves[0])?;
    let mut terms = Vec::new();
    for leaf in leaves {
        let readers = if leaf == operand { readers } else { draft[leaf].readers.len() };
        let part = if terms.is_empty() { map.clone() } else { map.unbiased() };
        let term = through(draft, part, &draft[at].name, leaf, readers);
        if term.depth(draft) >= draft[at].depth {
            return None;
        }
        terms.push(term);
    }
    if terms.len() > 1
        && !map.is_worth_splitting(terms.iter().flat_map(|term| &term.map), &maps(draft, operand))
    {
        return None;
    }
    let (name, shape) = (draft[operand].name.clone(), map.shape());
    Some(sum(draft, &name, shape, terms))
}

fn maps(draft: &Draft, root: usize) -> Vec<&Affine> {
    leaves(draft, root).into_iter().filter_map(|leaf| draft.affine(leaf)).collect()
}

/// `A x + B x` is `(A + B) x`, and `A x + x` is `(A + I) x`.
pub fn merge_terms(draft: &mut Draft, at: usize) -> Option<()> {
    let shape = draft.node(at).filter(|node| matches!(node.op, Op::Add))?.shape;
    let leaves = leaves(draft, at);
    let identity = Affine::identity(shape);
    let parts = |leaf: usize| match draft.affine(leaf) {
        Some(map) if draft[leaf].readers.len() == 1 => (draft[leaf].operands[0], map),
        _ => (leaf, &identity),
    };
    let mut pairs =
        (0..leaves.len()).flat_map(|second| (0..second).map(move |first| [first, second]));
    let (pair, merged) = pairs.find_map(|pair| {
        let [(source, a), (other, b)] = pair.map(|index| parts(leaves[index]));
        let map = if source == other { a.plus(b) } else { None }?;
        let name = draft[leaves[pair[usize::from(b.outweighs(a))]]].name.clone();
        Some((pair, Term { source, map: Some(map), name }))
    })?;
    let rest = (0..leaves.len()).filter(|index| !pair.contains(index));
    let terms = rest.map(|index| Term::plain(leaves[index])).chain([merged]).collect();
    let total = sum(draft, &draft[at].name.clone(), shape, terms);
    draft.replace(at, total);
    Some(())
}

/// `D s + A x`, for a series `s` on the longest path, is `D (s + A x / D)`: the readers absorb `D`.
pub fn factor_out(draft: &mut Draft, at: usize) -> Option<()> {
    let shape = draft.node(at).filter(|node| matches!(node.op, Op::Add))?.shape;
    let leaves = leaves(draft, at);
    let (scale, name) = (draft.affine(leaves[0])?, draft[leaves[0]].name.clone());
    let series = draft[leaves[0]].operands[0];
    if !matches!(draft.op(series), Some(Op::Chebyshev(_)))
        || draft[at].readers.iter().any(|&reader| draft.affine(reader).is_none())
    {
        return None;
    }
    let inverse = scale.unbiased().inverse()?;
    let mut terms = vec![Term::plain(series)];
    for &leaf in &leaves[1..] {
        terms.push(through(draft, inverse.clone(), &name, leaf, draft[leaf].readers.len()));
    }
    if terms.iter().any(|term| term.depth(draft) > draft[series].depth) {
        return None;
    }
    let scale = scale.clone();
    let total = sum(draft, &draft[at].name.clone(), shape, terms);
    let scaled = draft.push(&name, Step::Linear(scale), vec![total]);
    draft.replace(at, scaled);
    Some(())
}
