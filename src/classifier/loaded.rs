//! Models are too large for JSON, so a config names each by the id under which its bytes were loaded.

use std::cell::RefCell;
use std::collections::BTreeMap;

use super::Model;

thread_local! {
    pub static LOADED: RefCell<BTreeMap<u32, Model>> = const { RefCell::new(BTreeMap::new()) };
}
