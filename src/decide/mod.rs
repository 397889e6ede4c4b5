//! From what was found to a verdict.

pub mod assessment;
mod explain;
pub mod summary;
