//! Rewriting tokens before they are parsed.

use proc_macro2::{Delimiter, Group, TokenStream, TokenTree};

pub(super) fn is_symbol(token: &TokenTree, symbol: char) -> bool {
    matches!(token, TokenTree::Punct(punct) if punct.as_char() == symbol)
}

pub(super) fn is_word(token: &TokenTree, word: &str) -> bool {
    matches!(token, TokenTree::Ident(ident) if ident == word)
}

/// Whether the token is a name, and no keyword.
pub(super) fn is_name(token: &TokenTree) -> bool {
    matches!(token, TokenTree::Ident(_)) && syn::parse2::<syn::Ident>(token.clone().into()).is_ok()
}

/// The contents of a group with this delimiter.
pub(super) fn contents(token: &TokenTree, delimiter: Delimiter) -> Option<TokenStream> {
    match token {
        TokenTree::Group(group) if group.delimiter() == delimiter => Some(group.stream()),
        _ => None,
    }
}

/// Lets `change` edit the list of tokens at each level, innermost first, but not the input of
/// another macro. It says whether it changed anything, and the result is `None` if it never did.
pub(super) fn rewrite(
    stream: TokenStream,
    change: &mut dyn FnMut(&mut Vec<TokenTree>) -> bool,
) -> Option<TokenStream> {
    let mut tokens: Vec<TokenTree> = stream.into_iter().collect();
    let mut is_changed = false;
    for place in 0..tokens.len() {
        let is_macro_input = match &tokens[..place] {
            [.., name, mark] if is_symbol(mark, '!') => is_name(name),
            [.., keyword, _, _] => is_word(keyword, "macro_rules"),
            _ => false,
        };
        if let TokenTree::Group(group) = &mut tokens[place]
            && !is_macro_input
            && let Some(inner) = rewrite(group.stream(), change)
        {
            let span = group.span();
            *group = Group::new(group.delimiter(), inner);
            group.set_span(span);
            is_changed = true;
        }
    }
    (change(&mut tokens) | is_changed).then(|| tokens.into_iter().collect())
}

/// Opens each `$statement` that is a `let`, which the parser would take for an expression.
pub(super) fn open_statements(tokens: &mut Vec<TokenTree>) -> bool {
    let opened = |token: &TokenTree| {
        let inner: Vec<TokenTree> = contents(token, Delimiter::None)?.into_iter().collect();
        is_word(inner.first()?, "let").then_some(inner)
    };
    let mut is_changed = false;
    for place in (0..tokens.len()).rev() {
        if let Some(inner) = opened(&tokens[place]) {
            tokens.splice(place..=place, inner);
            is_changed = true;
        }
    }
    is_changed
}
