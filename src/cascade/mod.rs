//! The local layers: cheap ones read every window, and the transformer reads those that leave doubt.

pub mod calibration;
mod combine;
pub mod pipeline;
pub mod scan;
pub mod smoothing;
