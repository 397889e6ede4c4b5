//! One sort for every type. Each use of the standard sort adds kilobytes of code to the module.

use std::cmp::Ordering;

pub trait Sort<T> {
    /// A stable sort.
    fn order_by(&mut self, compare: impl Fn(&T, &T) -> Ordering);

    fn order_by_key<K: Ord>(&mut self, key: impl Fn(&T) -> K) {
        self.order_by(|a, b| key(a).cmp(&key(b)));
    }
}

#[inline(never)]
fn sorted_indexes(count: usize, compare: &dyn Fn(usize, usize) -> Ordering) -> Vec<usize> {
    let mut indexes: Vec<usize> = (0..count).collect();
    indexes.sort_unstable_by(|&a, &b| compare(a, b).then(a.cmp(&b)));
    indexes
}

impl<T> Sort<T> for Vec<T> {
    fn order_by(&mut self, compare: impl Fn(&T, &T) -> Ordering) {
        if self.len() > 1 {
            let order = sorted_indexes(self.len(), &|a, b| compare(&self[a], &self[b]));
            let mut items: Vec<Option<T>> = self.drain(..).map(Some).collect();
            self.extend(order.into_iter().filter_map(|index| items[index].take()));
        }
    }
}

#[test]
fn equal_items_keep_their_order() {
    let mut words = vec!["pear", "fig", "plum", "yam", "apple"];
    words.order_by_key(|word| word.len());
    assert_eq!(words, ["fig", "yam", "pear", "plum", "apple"]);
}
