//! boundopt.
