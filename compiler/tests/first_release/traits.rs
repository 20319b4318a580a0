//! The traits of each public type. The build is the test.

use std::fmt::{Debug, Display};
use std::fs::File;
use std::hash::Hash;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::str::FromStr;

use clap::ValueEnum;
use hyphen_compiler::report::{Comparison, Report, ReportError};
use hyphen_compiler::{
    CompileError, CostTable, Gaps, Objective, Packing, ParamChoice, Relu, Segments, Target,
};
use hyphen_runtime::{
    Answer, Client, Counts, EncryptionKey, Error, EvalKeys, FileError, Input, Interface, Key,
    KeySet, Mismatch, OperationSeconds, Outcome, Plan, Prediction, Profile, Progress, PublicKey,
    Query, Rejection, Seconds, SecretKey, Server, Session, Simulation, Simulator, Stage,
};
use serde::Serialize;
use serde::de::DeserializeOwned;

/// Each type must have these traits, and be free to move and to share between threads.
macro_rules! implements {
    ($([$($type:ty),+]: [$($bounds:tt)*];)+) => {$(
        const _: () = {
            const fn check<T: Send + Sync + Unpin + $($bounds)*>() {}
            $(check::<$type>();)+
        };
    )+};
}

trait Data: Clone + Debug + UnwindSafe + RefUnwindSafe {}

impl<T: Clone + Debug + UnwindSafe + RefUnwindSafe> Data for T {}

implements! {
    [Plan, Interface]: [Data + PartialEq + Serialize + DeserializeOwned];
    [hyphen_compiler::Options]: [Data + Default];
    [Packing, Objective, ParamChoice, Relu, Target]: [Data + Copy + Default + Eq + ValueEnum];
    [Packing]: [Hash];
    [Gaps]: [Data + Eq + FromStr<Err = String>];
    [Segments]: [Data + Copy + Eq + FromStr<Err = String>];
    [CostTable, Input, Outcome, Prediction]: [Data + PartialEq];
    [Report, Simulation]: [Data];
    [Comparison]: [Data + Copy];
    [hyphen_runtime::Options]: [Data + Copy + Default];
    [Profile]: [Data + Copy + Default + PartialEq];
    [Seconds, OperationSeconds]: [Data + Copy + Default + PartialEq + Serialize];
    [Counts]: [Data + Copy + Default + Eq + Serialize];
    [Stage]: [Data + Copy + Eq];
    [KeySet]: [Data + Copy + Eq + Hash + Display + Serialize + DeserializeOwned];
    [CompileError, ReportError, FileError]: [std::error::Error + 'static];
    [Error]: [std::error::Error + From<FileError> + From<Rejection> + 'static];
    [Rejection, Mismatch]: [Data + Eq + std::error::Error];
    [Client, Server, Session, Simulator, SecretKey, PublicKey, Key]: ['static];
    [EvalKeys<File>, Query<File>, Answer<File>]: ['static];
    [EncryptionKey]: [Copy + From<&'static SecretKey> + From<&'static PublicKey> + From<&'static Key>];
    [()]: [Progress];
}
