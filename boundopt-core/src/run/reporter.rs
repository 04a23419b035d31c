//! Telling the user how a run goes.

use std::io::Write;
use std::ops::ControlFlow;

use crate::settings::Observer;
use crate::{Iterate, Method, Settings};

/// The progress table, the observer, and the methods that have run.
pub(super) struct Reporter {
    prints: bool,
    observer: Option<Observer>,
    pub(super) methods: Vec<Method>,
}

impl Reporter {
    pub(super) fn new(settings: &Settings) -> Self {
        Self {
            prints: settings.progress,
            observer: settings.observer.clone(),
            methods: Vec::new(),
        }
    }

    /// Records that `method` takes over.
    pub(super) fn enter(&mut self, method: Method) {
        if self.methods.last() != Some(&method) {
            self.methods.push(method);
        }
    }

    /// Whether anyone looks at the iterates.
    pub(super) fn is_watched(&self) -> bool {
        self.prints || self.observer.is_some()
    }

    /// Shows an iterate, and gives the observer's answer.
    pub(super) fn show(&self, iterate: &Iterate<'_>) -> ControlFlow<()> {
        if self.prints {
            // A closed pipe is no reason to lose the solve.
            let mut out = std::io::stdout().lock();
            if iterate.iteration == 0 {
                let _ = writeln!(out, "{}", Iterate::HEADER);
            }
            let _ = writeln!(out, "{iterate}");
        }
        (self.observer.as_ref()).map_or(ControlFlow::Continue(()), |observer| observer.see(iterate))
    }
}
