//! Limits on the input's depth, checked on the raw tokens before anything recurses over them.

use proc_macro2::{Delimiter, Spacing, TokenStream, TokenTree};

/// How deep brackets, closures, prefix operators and `else if` may nest.
const MAX_NESTING: usize = 100;

/// How many operators may lie on one path through an expression.
const MAX_CHAIN: usize = 1000;

/// Keywords after which the parser descends into another expression or type.
const PREFIXES: [&str; 10] = [
    "if", "match", "while", "return", "break", "yield", "become", "let", "mut", "const",
];

/// Returns the statements that are within the limits, and the error about any that are not.
pub(crate) fn check(input: TokenStream) -> (TokenStream, Option<syn::Error>) {
    let tokens: Vec<TokenTree> = input.into_iter().collect();
    let mut kept = TokenStream::new();
    let mut errors: Option<syn::Error> = None;
    for statement in tokens
        .split_inclusive(|token| matches!(token, TokenTree::Punct(punct) if punct.as_char() == ';'))
    {
        let statement: TokenStream = statement.iter().cloned().collect();
        match depth(statement.clone(), 0) {
            Ok(_) => kept.extend(statement),
            Err(error) => crate::collect(&mut errors, error),
        }
    }
    (kept, errors)
}

/// What is known of the tokens since the last separator.
#[derive(Default)]
struct Segment {
    /// Constructs that stay open to the segment's end.
    open: usize,
    /// Prefix operators since the last operand.
    prefixes: usize,
    summands: usize,
    /// Other operators in the current summand, and the most in any.
    operators: usize,
    most_operators: usize,
    /// The deepest chain inside brackets.
    inner: usize,
    bars: usize,
    angles: usize,
    follows_operand: bool,
    follows_else: bool,
}

impl Segment {
    fn chain(&self) -> usize {
        self.summands + self.most_operators + self.inner
    }

    fn operator(&mut self, symbol: char, spacing: Spacing) {
        self.bars += usize::from(symbol == '|');
        self.angles =
            (self.angles + usize::from(symbol == '<')).saturating_sub(usize::from(symbol == '>'));
        let assigns = symbol == '=' && spacing == Spacing::Alone && self.follows_operand;
        self.open +=
            usize::from(assigns || symbol == '|' && !self.follows_operand && self.bars % 2 == 1);
        if !self.follows_operand {
            self.prefixes += 1;
        } else if matches!(symbol, '+' | '-') {
            self.summands += 1;
            self.operators = 0;
        } else {
            self.postfix();
        }
        self.follows_operand = false;
    }

    fn postfix(&mut self) {
        self.operators += 1;
        self.most_operators = self.most_operators.max(self.operators);
    }

    fn operand(&mut self) {
        if self.follows_operand {
            self.postfix();
        }
        self.prefixes = 0;
        self.follows_operand = true;
    }
}

/// The longest chain of operators in `tokens`, which stand `nesting` levels deep.
fn depth(tokens: TokenStream, nesting: usize) -> syn::Result<usize> {
    let mut segment = Segment::default();
    let mut deepest: usize = 0;
    for token in tokens {
        let level = nesting + segment.open + segment.prefixes + segment.angles;
        let follows_else = std::mem::take(&mut segment.follows_else);
        if level > MAX_NESTING {
            return Err(syn::Error::new(
                token.span(),
                format!(
                    "this nests more than {MAX_NESTING} levels deep; name inner parts with `let`"
                ),
            ));
        }
        match &token {
            TokenTree::Group(group) => {
                segment.inner = segment.inner.max(depth(group.stream(), level + 1)?);
                if group.delimiter() == Delimiter::Brace && segment.follows_operand {
                    // The block of an `if`: what stood before it were comparisons, not generics.
                    segment.angles = 0;
                }
                segment.operand();
            }
            TokenTree::Punct(punct) => match punct.as_char() {
                ';' => segment = Segment::default(),
                ',' if segment.bars.is_multiple_of(2) && segment.angles == 0 => {
                    segment = Segment::default()
                }
                // A comma in a closure's parameters or in generics, or after a comparison.
                ',' => segment.follows_operand = false,
                '#' => {
                    segment = Segment {
                        open: segment.open,
                        angles: segment.angles,
                        ..Segment::default()
                    }
                }
                symbol => segment.operator(symbol, punct.spacing()),
            },
            TokenTree::Ident(word) if PREFIXES.iter().any(|prefix| word == prefix) => {
                segment.open += usize::from(follows_else);
                segment.prefixes += 1;
                segment.follows_operand = false;
            }
            TokenTree::Ident(word) if word == "else" => {
                (segment.follows_else, segment.follows_operand) = (true, false)
            }
            TokenTree::Ident(_) | TokenTree::Literal(_) => segment.operand(),
        }
        deepest = deepest.max(segment.chain());
        if deepest > MAX_CHAIN {
            return Err(syn::Error::new(
                token.span(),
                format!(
                    "this chains more than {MAX_CHAIN} operators; use `sum`, or name parts with `let`"
                ),
            ));
        }
    }
    Ok(deepest)
}
