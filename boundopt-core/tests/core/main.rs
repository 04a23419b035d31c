//! Tests of the core through its public interface, on hand-written problems.

mod hard_cases;
mod planted;
mod properties;
mod support;
