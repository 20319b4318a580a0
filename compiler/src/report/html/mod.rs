//! Web pages, with inline SVG for pictures. Their styles apply only inside the page's own element,
//! so a notebook can show one among its cells.

mod charts;
mod comparison;
mod inspection;
mod layouts;
mod markup;

pub(super) use comparison::comparison;
pub(super) use inspection::inspection;
