//! Fits the logistic model to an application's own examples.

mod examples;
