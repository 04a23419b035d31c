//! What the syntax tells of a piece of data: its value or shape, and what it may change or borrow.

use std::fmt::Write as _;

use proc_macro2::{TokenStream, TokenTree};
use quote::ToTokens;
use syn::{BinOp, Expr, Lit, Type, UnOp};

use super::Lifetime;
use super::scope::Scope;
use crate::shape::{Shape, integer};
use crate::syntax::{bare, plain_name};

/// What is known of a local of data.
#[derive(Clone, Default)]
pub(super) struct Datum {
    /// Locals with equal keys have equal values. A mutable one has none.
    pub(super) key: Option<String>,
    /// Its value, if it is an index that is known at compile time.
    pub(super) constant: Option<usize>,
    pub(super) layout: Option<Layout>,
    pub(super) access: Access,
    /// How long what it may refer to lasts.
    pub(super) lifetime: Lifetime,
    /// Whether it is made anew for each element of some loop.
    pub(super) is_in_loop: bool,
    pub(super) is_function: bool,
    /// The number of its closure, if it is written as one.
    pub(super) closure: Option<usize>,
}

/// How a local's value can change.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Access {
    #[default]
    Constant,
    /// It is `mut`.
    Mutable,
    /// Any use may change it: it is, or leads to, a `&mut`, a cell or a lock.
    Indirect,
}

/// Arrays of `f64` with a known shape, inside so many slices or `Vec`s.
#[derive(Clone)]
pub(super) struct Layout {
    lists: usize,
    shape: Shape,
}

impl Layout {
    pub(super) fn of_type(kind: &Type) -> Option<Self> {
        let list = |entry: &Type| {
            Self::of_type(entry).map(|inner| Self {
                lists: inner.lists + 1,
                ..inner
            })
        };
        match (kind, Shape::of_type(kind)) {
            (_, Ok(Some(shape))) => Some(Self { lists: 0, shape }),
            (
                Type::Reference(syn::TypeReference { elem, .. })
                | Type::Group(syn::TypeGroup { elem, .. }),
                _,
            ) => Self::of_type(elem),
            (
                Type::Slice(syn::TypeSlice { elem, .. }) | Type::Array(syn::TypeArray { elem, .. }),
                _,
            ) => list(elem),
            (Type::Path(path), _) => {
                let last = path
                    .path
                    .segments
                    .last()
                    .filter(|last| last.ident == "Vec")?;
                let syn::PathArguments::AngleBracketed(arguments) = &last.arguments else {
                    return None;
                };
                let syn::GenericArgument::Type(entry) = arguments.args.first()? else {
                    return None;
                };
                list(entry)
            }
            _ => None,
        }
    }

    /// That of an entry.
    pub(super) fn entry(self) -> Option<Self> {
        match self {
            Self {
                lists: 0,
                shape: Shape::Array(_, entry),
            } => Some(Self {
                lists: 0,
                shape: *entry,
            }),
            Self { lists, shape } => Some(Self {
                lists: lists.checked_sub(1)?,
                shape,
            }),
        }
    }
}

/// The words of some tokens, with `&` as a word, and `&'static` and `&mut` as others.
pub(super) fn words(tokens: TokenStream) -> Vec<String> {
    let mut words: Vec<String> = Vec::new();
    for token in tokens {
        let follows_borrow = words
            .last()
            .is_some_and(|last| last.starts_with('&') && last != "&'static");
        match token {
            TokenTree::Group(group) => words.extend(self::words(group.stream())),
            TokenTree::Ident(word) if follows_borrow && (word == "mut" || word == "static") => {
                words.pop();
                words.push(if word == "mut" { "&mut" } else { "&'static" }.to_owned());
            }
            TokenTree::Ident(word) => words.push(word.to_string()),
            TokenTree::Punct(punct) if punct.as_char() == '&' => words.push("&".to_owned()),
            _ => {}
        }
    }
    words
}

impl Datum {
    /// Adds what a type tells.
    pub(super) fn typed(mut self, kind: &Type) -> Self {
        let words = words(kind.to_token_stream());
        self.layout = Layout::of_type(kind).or(self.layout);
        self.access = self.access.max(Access::of_words(&words));
        self.is_function |= Self::names_function(&words);
        if words.iter().any(|word| word == "&'static") {
            self.lifetime = Lifetime::Static;
        }
        self
    }

    /// Whether these are the words of a function's type, or of a bound that makes one.
    pub(super) fn names_function(words: &[String]) -> bool {
        let mut outermost = words.iter().filter(|word| {
            !word.starts_with('&') && !["impl", "dyn", "Box"].contains(&word.as_str())
        });
        outermost
            .next()
            .is_some_and(|word| ["fn", "Fn", "FnMut", "FnOnce"].contains(&word.as_str()))
    }
}

impl Access {
    fn of_words(words: &[String]) -> Self {
        let is_indirect = |word: &String| {
            word.ends_with("Cell")
                || word.starts_with("Atomic")
                || ["&mut", "Mutex", "RwLock"].contains(&word.as_str())
        };
        if words.iter().any(is_indirect) {
            Self::Indirect
        } else {
            Self::Constant
        }
    }
}

impl Scope {
    /// What is known of a local that is a part or an item of `whole`.
    pub(super) fn part_of(&self, whole: &Expr) -> Datum {
        // A borrow of something indirect is indirect too, and so is a closure that uses it.
        let is_indirect = matches!(
            bare(whole),
            Expr::Reference(_) | Expr::Closure(_) | Expr::Path(_)
        ) && self.effects(whole).writes;
        let makes_cell = matches!(bare(whole), Expr::Call(_))
            && Access::of_words(&words(whole.to_token_stream())) == Access::Indirect
            && !words(whole.to_token_stream()).contains(&"&mut".to_owned());
        Datum {
            access: if is_indirect || makes_cell {
                Access::Indirect
            } else {
                Access::Constant
            },
            lifetime: self.lifetime(whole),
            ..Datum::default()
        }
    }

    /// What is known of a local whose value is `value`.
    pub(super) fn value_of(&self, value: &Expr) -> Datum {
        let is_function = match bare(value) {
            Expr::Closure(_) => true,
            other => plain_name(other).is_some_and(|name| self.is_function(name)),
        };
        Datum {
            layout: self.layout(value),
            is_function,
            ..self.part_of(value)
        }
    }

    pub(super) fn layout(&self, expression: &Expr) -> Option<Layout> {
        match bare(expression) {
            Expr::Lit(syn::ExprLit {
                lit: Lit::Float(_), ..
            }) => Some(Layout {
                lists: 0,
                shape: Shape::Scalar,
            }),
            Expr::Reference(syn::ExprReference { expr, .. }) => self.layout(expr),
            Expr::Unary(unary) if !matches!(unary.op, UnOp::Not(_)) => self.layout(&unary.expr),
            Expr::Index(index) if !matches!(bare(&index.index), Expr::Range(_)) => {
                self.layout(&index.expr)?.entry()
            }
            Expr::Array(array) => {
                let entry = array
                    .elems
                    .iter()
                    .find_map(|entry| self.layout(entry))
                    .filter(|entry| entry.lists == 0)?;
                Some(Layout {
                    lists: 0,
                    shape: entry.shape.within(&[array.elems.len()]),
                })
            }
            other => self.datum(plain_name(other)?)?.layout.clone(),
        }
    }

    /// The shape of data that is known to be an array or a tuple of `f64`.
    pub(super) fn shape(&self, expression: &Expr) -> Option<Shape> {
        let layout = self.layout(expression)?;
        (layout.lists == 0 && !layout.shape.is_scalar()).then_some(layout.shape)
    }

    /// The value of an index that is known at compile time.
    pub(super) fn constant(&self, expression: &Expr) -> Option<usize> {
        let Expr::Binary(binary) = bare(expression) else {
            return integer(expression)
                .or_else(|| self.datum(plain_name(bare(expression))?)?.constant);
        };
        let operation = match binary.op {
            BinOp::Add(_) => usize::checked_add,
            BinOp::Sub(_) => usize::checked_sub,
            BinOp::Mul(_) => usize::checked_mul,
            BinOp::Div(_) => usize::checked_div,
            BinOp::Rem(_) => usize::checked_rem,
            _ => return None,
        };
        operation(self.constant(&binary.left)?, self.constant(&binary.right)?)
    }

    /// A text that is the same for two expressions only if they must have the same value, as long
    /// as no statement comes between. There is none where a call or a mutable name could make
    /// them differ.
    pub(super) fn key(&self, expression: &Expr) -> Option<String> {
        let (label, parts) = match bare(expression) {
            Expr::Lit(literal) => (literal.to_token_stream().to_string(), Vec::new()),
            Expr::Path(path) => match path
                .path
                .get_ident()
                .and_then(|name| Some((name, self.find(name)?)))
            {
                Some((name, place)) => {
                    return self
                        .datum(name)
                        .map_or(Some(format!("({name}@{place})")), |datum| datum.key.clone());
                }
                None => (path.to_token_stream().to_string(), Vec::new()),
            },
            Expr::Binary(binary) => (
                binary.op.to_token_stream().to_string(),
                vec![&binary.left, &binary.right],
            ),
            Expr::Unary(unary) => (unary.op.to_token_stream().to_string(), vec![&unary.expr]),
            Expr::Field(field) => (
                format!(".{}", field.member.to_token_stream()),
                vec![&field.base],
            ),
            Expr::Index(index) => ("[]".to_owned(), vec![&index.expr, &index.index]),
            Expr::Cast(cast) => (
                format!("as {}", cast.ty.to_token_stream()),
                vec![&cast.expr],
            ),
            _ => return None,
        };
        let mut key = format!("({label}");
        for part in parts {
            write!(key, "{}", self.key(part)?).ok()?;
        }
        Some(key + ")")
    }
}
