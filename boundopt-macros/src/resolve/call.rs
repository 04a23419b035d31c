//! Resolving calls: elementary functions, `sum` and `product`, and the user's own functions.

use boundopt_graph::Function;
use syn::{Expr, ExprCall, ExprMethodCall, Ident};

use super::expression::number;
use super::scope::{Binding, bare, is_reduction, plain_name};
use super::{Form, Loop, Resolver, Tree};

impl<'a> Resolver<'a> {
    pub(super) fn method(&mut self, call: &'a ExprMethodCall) -> syn::Result<Form<'a>> {
        let arguments: Vec<&'a Expr> = std::iter::once(&*call.receiver).chain(&call.args).collect();
        match Function::named(&call.method.to_string()) {
            Some(function) => self.apply(function, &call.method, &arguments, 1),
            None => Err(self.unknown_method(call, &arguments)),
        }
    }

    fn unknown_method(&mut self, call: &'a ExprMethodCall, arguments: &[&'a Expr]) -> syn::Error {
        let mut root: &'a Expr = bare(&call.receiver);
        while let Expr::MethodCall(inner) = root {
            root = bare(&inner.receiver);
        }
        if let Some((name, Some(Binding::Space(space)))) =
            plain_name(root).map(|name| (name, self.scope.get(name)))
            && !self.declarations[space].dimensions.is_empty()
        {
            return self.misplaced(
                name,
                "such an array has no methods; go through its entries with `sum(0..n, |i| …)`",
            );
        }
        if let Some(mention) = arguments
            .iter()
            .filter_map(|argument| self.scope.mention(argument))
            .find(|mention| mention.is_in_closure)
        {
            return self.unsupported(root, &mention);
        }
        let hint = match call.method.to_string().as_str() {
            "pow" | "powd" | "square" | "sqr" => "write `.powi(2)` or `.powf(2.5)`".to_owned(),
            "floor" | "ceil" | "round" | "trunc" | "fract" | "signum" | "rem_euclid" => {
                "it jumps; write the pieces with `if`".to_owned()
            }
            _ => format!(
                "write it as a function generic over `Scalar`, or use one of: {}",
                Function::names().join(", ")
            ),
        };
        syn::Error::new(
            call.method.span(),
            format!(
                "`{}` is not a method that can be differentiated; {hint}",
                call.method
            ),
        )
    }

    pub(super) fn call(&mut self, call: &'a ExprCall) -> syn::Result<Form<'a>> {
        let Expr::Path(path) = bare(&call.func) else {
            return Err(syn::Error::new_spanned(
                &call.func,
                "maths can be passed only to a named function, generic over `Scalar`",
            ));
        };
        let arguments: Vec<&'a Expr> = call.args.iter().collect();
        let segments: Vec<&Ident> = path
            .path
            .segments
            .iter()
            .map(|segment| &segment.ident)
            .collect();
        if let [name] = segments[..]
            && (name == "sum" || name == "product")
        {
            return self.reduction(call, name);
        }
        if let Some((&name, prefix)) = segments.split_last()
            && prefix.iter().all(|&segment| segment == "f64")
            && let Some(function) = if prefix.is_empty() {
                Function::called(&name.to_string())
            } else {
                Function::named(&name.to_string())
            }
        {
            return self.apply(function, name, &arguments, 0);
        }
        if let Some((name, Some(binding))) =
            plain_name(&call.func).map(|name| (name, self.scope.get(name)))
        {
            let message = match binding {
                Binding::Data { .. } => {
                    format!(
                        "`{name}` is a closure, which cannot take maths; write `fn {name}<D: Scalar>(a: D) -> D` instead"
                    )
                }
                Binding::Space(_) | Binding::Named(_) => format!(
                    "`{name}` is maths, not a function; an index goes in brackets: `{name}[i]`"
                ),
            };
            return Err(syn::Error::new(name.span(), message));
        }
        let argument = |argument: &'a Expr| match self.scope.mention(argument) {
            Some(_) => self.maths(argument),
            None => Ok(Tree::new(Form::Data, argument)),
        };
        Ok(Form::Call(
            path,
            arguments
                .into_iter()
                .map(argument)
                .collect::<syn::Result<_>>()?,
        ))
    }

    /// An elementary function. `receivers` of its arguments stand before the name.
    fn apply(
        &mut self,
        function: Function,
        name: &Ident,
        arguments: &[&'a Expr],
        receivers: usize,
    ) -> syn::Result<Form<'a>> {
        if arguments.len() != function.arity() {
            let count = [
                "no arguments",
                "one argument",
                "two arguments",
                "three arguments",
            ][function.arity() - receivers];
            return Err(syn::Error::new(
                name.span(),
                format!("the built-in `{name}` takes {count} here"),
            ));
        }
        if function == Function::Powi {
            self.require_data(
                arguments[1],
                "the exponent of `powi` must be data; use `powf`",
            )?;
            let is_integer =
                number(arguments[1]).is_some_and(|value| value == f64::from(value as i32));
            if !is_integer {
                return Ok(Form::Power(
                    Box::new(self.maths(arguments[0])?),
                    arguments[1],
                ));
            }
        }
        Ok(Form::Apply(
            function,
            arguments
                .iter()
                .map(|argument| self.maths(argument))
                .collect::<syn::Result<_>>()?,
        ))
    }

    fn reduction(&mut self, call: &'a ExprCall, name: &Ident) -> syn::Result<Form<'a>> {
        let closure = match call.args.last().map(bare) {
            Some(Expr::Closure(closure)) if is_reduction(call) && closure.inputs.len() == 1 => {
                closure
            }
            _ => {
                let message = format!(
                    "write `{name}(items, |item| …)`, with one pattern; for pairs, `|(i, j)|`"
                );
                return Err(syn::Error::new_spanned(call, message));
            }
        };
        self.require_data(&call.args[0], "a range must be data")?;
        let mark = self.scope.mark();
        self.scope.bind_pattern(&closure.inputs[0]);
        self.loops += 1;
        super::block::check_no_jump(&closure.body)?;
        let repeat: Box<Loop<'a>> = Box::new(Loop {
            items: &call.args[0],
            pattern: &closure.inputs[0],
            body: self.maths(&closure.body)?,
        });
        self.loops -= 1;
        self.scope.leave(mark);
        Ok(if name == "sum" {
            Form::Sum(repeat)
        } else {
            Form::Product(repeat)
        })
    }
}
