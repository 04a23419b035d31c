//! The methods, one folder each.

mod auto;
mod tron;

use crate::driver::{Algorithm, Run};
use crate::{Error, Method};

/// Sets up `method` for the run's problem. Nothing has been evaluated yet.
pub(crate) fn create(method: Method, run: &Run<'_>) -> Result<Box<dyn Algorithm>, Error> {
    Ok(match method {
        Method::Auto => Box::new(auto::Auto::new(run)?),
        Method::Tron => Box::new(tron::Tron::new(run)?),
        _ => {
            return Err(Error::invalid_setting(
                "method",
                method,
                "this version lacks it",
            ));
        }
    })
}
