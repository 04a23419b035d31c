//! Resolving calls: of elementary functions, of closures, and of the user's own functions.

use boundopt_graph::Function;
use syn::{Expr, ExprCall, ExprMethodCall, Ident};

use super::expression::number;
use super::mention::reduction_closure;
use super::scope::Binding;
use super::{Argument, Entry, Form, Holder, Passing, Reduction, Resolver, Tree};
use crate::syntax::{Kind, bare, plain_name};

/// A whole `var` with a literal length of up to so many numbers is passed inside the caller's own
/// kernel. A longer one, or one whose length is data, gets a term of its own.
const MAX_INLINE_WHOLE: usize = 16;

/// The error for a built-in that is not given `count` arguments.
pub(super) fn wrong_count(name: &Ident, count: usize) -> syn::Error {
    let count = [
        "no arguments",
        "one argument",
        "two arguments",
        "three arguments",
    ][count];
    syn::Error::new(
        name.span(),
        format!("the built-in `{name}` takes {count} here"),
    )
}

impl<'a> Resolver<'a> {
    pub(super) fn method(
        &mut self,
        call: &'a ExprMethodCall,
        source: &'a Expr,
    ) -> syn::Result<Tree<'a>> {
        let arguments: Vec<&'a Expr> = std::iter::once(&*call.receiver).chain(&call.args).collect();
        if let Some(function) = Function::named(&call.method.to_string()) {
            return Ok(Tree::new(
                self.apply(function, &call.method, &arguments, 1)?,
                source,
            ));
        }
        let is_whole = plain_name(bare(&call.receiver)).is_some_and(|name| self.rank(name) > 0);
        let tree = if is_whole {
            None
        } else {
            self.algebra(call, source)?
        };
        tree.ok_or_else(|| self.unknown_method(call, &arguments))
    }

    fn unknown_method(&mut self, call: &'a ExprMethodCall, arguments: &[&'a Expr]) -> syn::Error {
        let mut root: &'a Expr = bare(&call.receiver);
        while let Expr::MethodCall(inner) = root {
            root = bare(&inner.receiver);
        }
        if let Some(name) = plain_name(root).filter(|name| self.rank(name) > 0) {
            return self.misplaced(name, "such an array has no methods; go through its entries with `sum(0..n, |i| …)`, or declare a vector as `[f64; 3]`");
        }
        let is_in_closure = |argument: &&&Expr| {
            self.scope
                .mention(argument)
                .is_some_and(|mention| mention.is_in_closure)
        };
        if let Some(argument) = arguments.iter().find(is_in_closure) {
            return self.unsupported(argument);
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

    pub(super) fn call(&mut self, call: &'a ExprCall, source: &'a Expr) -> syn::Result<Tree<'a>> {
        let Expr::Path(path) = bare(&call.func) else {
            return Err(syn::Error::new_spanned(
                &call.func,
                "maths can be passed only to a closure or a generic function that has a name",
            ));
        };
        let name = plain_name(bare(&call.func));
        if name.is_none_or(|name| !self.scope.is_function(name))
            && let Some(tree) = self.built_in(path, call, source)?
        {
            return Ok(tree);
        }
        if let Some(name) = name {
            let is_own = self.scope.find_exactly(name).is_some();
            let message = match self.scope.get(name) {
                Some(&Binding::Closure(number)) => return self.expand(number, name, call, source),
                Some(Binding::Data(datum)) if let Some(number) = datum.closure => {
                    return self.expand(number, name, call, source);
                }
                Some(Binding::Data(_)) => Some(format!(
                    "the macro cannot see inside `{name}`, so it cannot take maths; write it as a closure in the model, or as `fn {name}<D: Scalar>(a: D) -> D`"
                )),
                Some(binding) if binding.is_maths() && is_own => Some(format!(
                    "`{name}` is maths, not a function; an index goes in brackets: `{name}[i]`"
                )),
                _ => None,
            };
            if let Some(message) = message {
                return Err(syn::Error::new(name.span(), message));
            }
        }
        let arguments = call
            .args
            .iter()
            .map(|argument| self.argument(argument))
            .collect::<syn::Result<_>>()?;
        Ok(Tree::new(Form::Call(path, arguments), source))
    }

    /// A call of one of the language's functions, if the path names one.
    fn built_in(
        &mut self,
        path: &'a syn::ExprPath,
        call: &'a ExprCall,
        source: &'a Expr,
    ) -> syn::Result<Option<Tree<'a>>> {
        let segments: Vec<&Ident> = path
            .path
            .segments
            .iter()
            .map(|segment| &segment.ident)
            .collect();
        let (name, function) = match segments[..] {
            [name] => (name, Function::called(&name.to_string())),
            [kind, name] if kind == "f64" => (name, Function::named(&name.to_string())),
            _ => return Ok(None),
        };
        let reduction = match &*name.to_string() {
            "sum" => Reduction::Sum,
            "product" => Reduction::Product,
            "logsumexp"
                if reduction_closure(call)
                    .is_some_and(|body| self.scope.survey(body).mention.is_some()) =>
            {
                Reduction::LogSumExp
            }
            _ => {
                let arguments: Vec<&'a Expr> = call.args.iter().collect();
                let form = function
                    .map(|function| self.apply(function, name, &arguments, 0))
                    .transpose()?;
                return Ok(form.map(|form| Tree::new(form, source)));
            }
        };
        self.reduction(reduction, name, call, source).map(Some)
    }

    /// An argument of the user's own function.
    fn argument(&mut self, argument: &'a Expr) -> syn::Result<Argument<'a>> {
        if self.scope.mention(argument).is_none() {
            return Ok(Argument::Data(argument, self.scope.lifetime(argument)));
        }
        let Expr::Reference(borrow) = bare(argument) else {
            if let Some(name) = plain_name(bare(argument)).filter(|name| self.rank(name) > 0) {
                return Err(self.misplaced(
                    name,
                    &format!("a function takes one entry, `{name}[i]`, or borrows all, `&{name}`"),
                ));
            }
            return Ok(Argument::Maths(self.maths(argument)?, Passing::Value));
        };
        let whole = plain_name(bare(&borrow.expr)).filter(|name| self.rank(name) > 0);
        let Some(name) = whole else {
            return Ok(Argument::Maths(
                self.maths(&borrow.expr)?,
                Passing::Reference,
            ));
        };
        let Some(&Binding::Space(space)) = self.scope.get(name) else {
            return Err(self.misplaced(
                name,
                "only a `var` or a `param` can be passed whole; pass its entries in an array",
            ));
        };
        self.note_use(name);
        let declaration = self.declarations[space];
        let varies = declaration.kind == Kind::Variable;
        let length = declaration
            .axes()
            .iter()
            .try_fold(1, |length: usize, axis| {
                length.checked_mul(axis.literal_length()?)
            });
        let is_short = |&length: &usize| {
            (1..=MAX_INLINE_WHOLE).contains(&length.saturating_mul(declaration.shape.size()))
        };
        let Some(length) = length.filter(is_short) else {
            self.tally.loops += 1;
            return Ok(Argument::Whole { space, varies });
        };
        let form = Form::Entry(Entry {
            holder: Holder::Space(space),
            indices: Vec::new(),
            key: None,
        });
        let tree = Tree::shaped(form, argument, declaration.shape.clone().within(&[length]));
        Ok(Argument::Maths(
            Tree { varies, ..tree },
            Passing::Slice(declaration.shape.clone()),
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
            return Err(wrong_count(name, function.arity() - receivers));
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
                    Box::new(self.scalar(arguments[0])?),
                    arguments[1],
                ));
            }
        }
        Ok(Form::Apply(
            function,
            arguments
                .iter()
                .map(|argument| self.scalar(argument))
                .collect::<syn::Result<_>>()?,
        ))
    }
}
