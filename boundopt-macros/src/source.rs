//! The user's source as text, for messages at run time.

use proc_macro2::{Delimiter, Span, TokenStream, TokenTree};
use quote::{ToTokens, quote};

/// The most characters of source that a message repeats.
const MAX_LENGTH: usize = 72;

/// A piece of source and its line. Its tokens are an expression of type `Site`.
#[derive(Clone)]
pub(crate) struct Site {
    text: String,
    line: u32,
}

impl Site {
    pub(crate) fn of(syntax: &dyn ToTokens) -> Self {
        let mut printer = Printer::default();
        printer.stream(syntax.to_token_stream());
        let mut text: String = printer.text.chars().take(MAX_LENGTH).collect();
        if text.len() < printer.text.len() {
            text.push('…');
        }
        Self {
            text,
            line: printer.first_line.unwrap_or_default() as u32,
        }
    }
}

impl ToTokens for Site {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        let Self { text, line } = self;
        tokens.extend(quote!(__boundopt::Site { text: #text, line: #line }));
    }
}

/// Prints tokens, with a space wherever the source has a gap.
#[derive(Default)]
struct Printer {
    text: String,
    first_line: Option<usize>,
    last_end: Option<(usize, usize)>,
}

impl Printer {
    fn stream(&mut self, tokens: TokenStream) {
        for token in tokens {
            if self.text.len() > 4 * MAX_LENGTH {
                return;
            }
            let TokenTree::Group(group) = &token else {
                self.word(&token.to_string(), token.span());
                continue;
            };
            let [open, close] = match group.delimiter() {
                Delimiter::Parenthesis => ["(", ")"],
                Delimiter::Bracket => ["[", "]"],
                Delimiter::Brace => ["{", "}"],
                Delimiter::None => ["", ""],
            };
            self.word(open, group.span_open());
            self.stream(group.stream());
            self.word(close, group.span_close());
        }
    }

    fn word(&mut self, word: &str, span: Span) {
        if word.is_empty() {
            return;
        }
        let span: proc_macro::Span = span.unwrap();
        let is_tight = matches!(word, "." | ")" | "]") || self.text.ends_with(['(', '[']);
        if self
            .last_end
            .is_some_and(|end| end != (span.line(), span.column()))
            && !is_tight
        {
            self.text.push(' ');
        }
        self.text.push_str(word);
        self.first_line.get_or_insert(span.line());
        self.last_end = Some((span.end().line(), span.end().column()));
    }
}
