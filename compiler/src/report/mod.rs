//! Shows plans to people: as a table, JSON, a Graphviz graph or a web page, alone or side by side.
//!
//! A [`Report`] gathers one plan's figures once, and each format only arranges them. Names and
//! notes are the user's text, and every format escapes them for its own medium.

mod compare;
mod dot;
mod figures;
mod html;
mod json;
mod layers;
mod measures;
mod single;
mod table;
mod units;

pub use compare::Comparison;
pub use single::{Report, ReportError};
