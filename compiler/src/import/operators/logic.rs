//! Comparisons, and choices by them. Only the client can make either.

use hyphen_plans::tail::{Binary, Step};

use super::client::{aligned, shown};
use crate::import::builder::Builder;
use crate::import::call::{Call, Sight};
use crate::import::outcome::{Outcome, require};
use crate::import::values::Tail;

fn operands<const N: usize>(builder: &mut Builder, call: &Call) -> Outcome<[Tail; N]> {
    let operands = aligned(builder, call, Sight::Hidden)?.and_then(|all| all.try_into().ok());
    operands.ok_or_else(|| format!("it needs {N} inputs that broadcast as in NumPy"))
}

pub fn not(builder: &mut Builder, call: &Call) -> Outcome<Option<Tail>> {
    Ok(Some(shown(builder, call, 0)?.affine(-1.0, 1.0)))
}

/// A comparison, a remainder, or logic on two verdicts.
pub fn binary(builder: &mut Builder, call: &Call) -> Outcome<Option<Tail>> {
    let [a, b] = operands(builder, call)?;
    let not = |verdicts: Tail| verdicts.affine(-1.0, 1.0);
    Ok(Some(match &*call.node.op_type {
        "Less" => a.zip(Binary::Less, &b),
        "Greater" => b.zip(Binary::Less, &a),
        "LessOrEqual" => not(b.zip(Binary::Less, &a)),
        "GreaterOrEqual" => not(a.zip(Binary::Less, &b)),
        "Equal" => a.zip(Binary::Equal, &b),
        "Xor" => not(a.zip(Binary::Equal, &b)),
        "And" => a.zip(Binary::Min, &b),
        "Or" => a.zip(Binary::Max, &b),
        _ => {
            require!(!call.flag("fmod"), "fmod is set");
            a.zip(Binary::Mod, &b)
        }
    }))
}

/// Takes each element from the two operands laid end to end, so the other may be anything.
pub fn choose(builder: &mut Builder, call: &Call) -> Outcome<Option<Tail>> {
    let [verdicts, yes, no] = operands(builder, call)?;
    let count = verdicts.terms.len();
    require!(count <= 1 << (f32::MANTISSA_DIGITS - 1), "it chooses among too many values");
    let positions = verdicts.lines((0..count).map(|at| (count as f32, at as f32)));
    Ok(Some(positions.with(Step::Take(0), &no.followed_by(&yes), verdicts.dims.clone())))
}
