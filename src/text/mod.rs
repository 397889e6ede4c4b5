//! What is known of scripts, words and letters, whatever they are read for.

pub mod keywords;
pub mod language;
pub mod script;
pub mod sentences;
