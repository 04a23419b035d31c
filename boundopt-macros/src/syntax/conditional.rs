//! `#[cfg(…)]` inside a model.
//!
//! A macro cannot tell whether a predicate holds. So it calls itself twice, under the predicate
//! and under its opposite, with the predicate replaced by `all()`, which is true, and by `any()`,
//! which is false. Rust expands the one call that applies.

use proc_macro2::{Delimiter, Group, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::Attribute;
use syn::parse::{ParseStream, Parser};

use super::tokens::{contents, is_symbol, is_word, rewrite};

/// The two calls for the first predicate that is not settled yet, if there is one.
pub(crate) fn fork(library: &TokenTree, input: &TokenStream) -> Option<TokenStream> {
    let mut chosen: Option<TokenStream> = None;
    let holds = settle(input, &mut chosen, &quote!(all()))?;
    let fails = settle(input, &mut chosen, &quote!(any()))?;
    Some(quote! {
        #[cfg(#chosen)] #library::problem! { #holds }
        #[cfg(not(#chosen))] #library::problem! { #fails }
    })
}

/// Replaces the `chosen` predicate by `answer`. The first that is met is chosen, if none is yet.
fn settle(
    input: &TokenStream,
    chosen: &mut Option<TokenStream>,
    answer: &TokenStream,
) -> Option<TokenStream> {
    rewrite(input.clone(), &mut |tokens| {
        let mut is_changed = false;
        for place in 1..tokens.len() {
            if is_symbol(&tokens[place - 1], '#')
                && let Some(found) =
                    contents(&tokens[place], Delimiter::Bracket).and_then(predicate)
                && !["all()", "any()"].contains(&&*text(&found))
                && text(&found) == text(chosen.get_or_insert(found))
            {
                tokens[place] = Group::new(Delimiter::Bracket, quote!(cfg(#answer))).into();
                is_changed = true;
            }
        }
        is_changed
    })
}

fn text(predicate: &TokenStream) -> String {
    predicate.to_string().replace(" (", "(")
}

/// The condition under which an attribute keeps what it stands on.
fn predicate(attribute: TokenStream) -> Option<TokenStream> {
    match &attribute.into_iter().collect::<Vec<TokenTree>>()[..] {
        [fragment] => predicate(contents(fragment, Delimiter::None)?),
        [name, list] if is_word(name, "cfg") => contents(list, Delimiter::Parenthesis),
        [name, list] if is_word(name, "cfg_attr") => {
            let list: Vec<TokenTree> = contents(list, Delimiter::Parenthesis)?
                .into_iter()
                .collect();
            let [condition, attribute] = list
                .split(|token| is_symbol(token, ','))
                .collect::<Vec<_>>()[..]
            else {
                return None;
            };
            let inner = predicate(attribute.iter().cloned().collect())?;
            Some(quote!(any(not(#(#condition)*), #inner)))
        }
        _ => None,
    }
}

/// Whether these attributes, once settled, leave out what they stand on.
pub(super) fn leave_out(attributes: &[Attribute]) -> bool {
    let mut predicates = attributes
        .iter()
        .filter_map(|attribute| predicate(attribute.meta.to_token_stream()));
    predicates.any(|found| text(&found) == "any()")
}

/// The same for the attributes that a piece of syntax starts with.
pub(super) fn is_left_out(syntax: &impl ToTokens) -> bool {
    let attributes = |input: ParseStream<'_>| {
        let attributes = input.call(Attribute::parse_outer)?;
        input.parse::<TokenStream>().map(|_| attributes)
    };
    attributes
        .parse2(syntax.to_token_stream())
        .is_ok_and(|attributes| leave_out(&attributes))
}
