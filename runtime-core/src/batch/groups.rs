//! Runs inputs in groups that share ciphertexts, where one process sees every result.
//!
//! An input that explodes ruins its group. The group is then halved and run again, until only that
//! input is lost. Two parties never do this, as a second query would tell the server of the failure.

use hyphen_plans::interface::Interface;

use crate::{Error, check_input};

/// Inputs that share ciphertexts, each in row-major order.
pub(crate) type Group<'a> = &'a [&'a [f32]];

/// A result for each of a group's inputs, or why it has none.
pub(crate) type GroupResult<T> = Result<Vec<T>, Error>;

/// A result for each sample, in order. One that the client can refuse takes no place in a group.
/// `run` gets up to `width` groups at once, and fails only if nothing more can run.
pub(crate) fn run_in_groups<T, E>(
    interface: &Interface,
    samples: &[impl AsRef<[f32]>],
    width: usize,
    mut run: impl FnMut(&[Group]) -> Result<Vec<GroupResult<T>>, E>,
) -> Result<Vec<Result<T, Error>>, E> {
    let mut admitted = Vec::new();
    let admit = |sample| check_input(&interface.input, sample).map(|()| admitted.push(sample));
    let checks: Vec<_> = samples.iter().map(AsRef::as_ref).map(admit).collect();

    let (groups, mut results) = (Vec::from_iter(admitted.chunks(interface.batch())), Vec::new());
    for few in groups.chunks(width) {
        for (group, result) in few.iter().zip(run(few)?) {
            let mut alone = |group: Group| Ok(run(&[group])?.remove(0));
            settle(group, result, &mut alone, &mut results)?;
        }
    }
    let mut results = results.into_iter();
    let mut next = || results.next().expect("each admitted input has a result");
    Ok(checks.into_iter().map(|check| check.map_err(Error::from).and_then(|()| next())).collect())
}

type Rerun<'a, T, E> = &'a mut dyn FnMut(Group) -> Result<GroupResult<T>, E>;

/// Adds a result for each input of a group that has run.
fn settle<T, E>(
    group: Group,
    result: GroupResult<T>,
    rerun: Rerun<T, E>,
    results: &mut Vec<Result<T, Error>>,
) -> Result<(), E> {
    match result {
        Ok(all) => results.extend(all.into_iter().map(Ok)),
        Err(error) if group.len() == 1 => results.push(Err(error)),
        Err(_) => halve(group, rerun, results)?,
    }
    Ok(())
}

/// The same for a group of several that is known to fail.
fn halve<T, E>(
    group: Group,
    rerun: Rerun<T, E>,
    results: &mut Vec<Result<T, Error>>,
) -> Result<(), E> {
    let (first, second) = group.split_at(group.len() / 2);
    let result = rerun(first)?;
    let second_must_fail = result.is_ok();
    settle(first, result, rerun, results)?;
    // No input is blamed before it has failed alone.
    if second_must_fail && second.len() > 1 {
        return halve(second, rerun, results);
    }
    settle(second, rerun(second)?, rerun, results)
}
