//! Reports on a small plan whose counts can be read off its instructions.

mod escaping;
mod figures;
mod specimen;
