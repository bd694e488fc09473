//! What the tests of several stages share.

pub mod oracle;
pub mod random_circuit;
pub mod rustc;
