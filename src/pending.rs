use std::pin::Pin;

/// A future that a [`Transport`](crate::Transport) returns. Dropping it should cancel the work.
pub type Pending<T> = Pin<Box<dyn Future<Output = T> + Send>>;
