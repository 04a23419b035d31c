//! Tests of the core through its public interface, on hand-written problems.

mod classic_methods;
mod disguised;
mod driver;
mod hard_cases;
mod large_systems;
mod linear_algebra;
mod planted;
mod properties;
mod steps;
mod structured;
mod support;
