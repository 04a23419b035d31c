//! Resolving an indexed `let`.

use syn::Stmt;

use super::datum::Datum;
use super::scope::Binding;
use super::{Definition, IndexedName, Resolver, Step};
use crate::shape::Shape;
use crate::syntax::{Indexed, Jumps};

impl<'a> Resolver<'a> {
    pub(super) fn define_indexed(
        &mut self,
        indexed: Indexed<'a>,
        is_maths: bool,
        statement: &'a Stmt,
    ) -> syn::Result<Step<'a>> {
        let Indexed {
            name,
            kind,
            axes,
            body,
        } = indexed;
        self.check_axes(&axes, true)?;
        Jumps::check_maths(body)?;
        if !is_maths && !self.is_beyond_rust(body, false) {
            self.scope.bind_data(
                name,
                false,
                Datum {
                    is_in_loop: self.loops > 0,
                    ..Datum::default()
                },
            );
            return Ok(Step::Data(statement));
        }
        let declared = kind.map(Shape::of_entries).transpose()?;
        self.learned.has_arrays_or_closures = true;
        self.tally.loops += 1;
        let number = self.indexed.len();
        // Until its body is known, it is taken to vary, and to hold single numbers.
        let shape = declared.clone().unwrap_or_default();
        self.indexed.push(IndexedName {
            rank: axes.len(),
            shape,
            varies: true,
            is_mentioned: false,
        });
        self.scope.bind(name, Binding::Indexed(number));
        let mark = self.scope.mark();
        self.loops += 1;
        self.bind_indices(&axes);
        let body = self.maths(body);
        self.loops -= 1;
        self.scope.leave(mark);

        let own = &mut self.indexed[number];
        let mut body = body.map_err(|error| match declared {
            None if own.is_mentioned && error.to_string().contains("`f64`") => {
                syn::Error::new(error.span(), format!("{error}; a recurrence of vectors states their type: `let {name}[t in 0..n]: [f64; 2] = …`"))
            }
            _ => error,
        })?;
        if declared.is_some() || own.is_mentioned {
            body.require(&own.shape)?;
        }
        if !body.shape.is_entry() {
            let message = format!(
                "an indexed `let` holds numbers, vectors or matrices, but this is `{}`",
                body.shape
            );
            return Err(syn::Error::new_spanned(body.source, message));
        }
        own.shape = body.shape.clone();
        own.varies = body.varies;
        Ok(Step::Indexed(Box::new(Definition {
            number,
            name,
            axes,
            body,
            is_recurrent: own.is_mentioned,
        })))
    }
}
