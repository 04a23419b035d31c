//! The generated items.

mod code;
mod fields;
mod formula;
mod imports;

use boundopt_graph::Traits;
use proc_macro2::{Span, TokenStream, TokenTree};
use quote::quote;
use syn::{Attribute, Ident};

pub(crate) use code::inline;
pub(crate) use formula::formula_name;

use crate::lower::{Lowered, Role, builder};
use crate::shape::Shape;
use crate::syntax::{Header, Kind, Syntax};
use fields::Fields;

/// What differs between a model and the stub that stands in for it after an error.
struct Contents {
    /// The imports, and the kernels' statics.
    items: TokenStream,
    /// The body of `new`.
    body: TokenStream,
    /// That of each declaration's entries.
    shapes: Vec<Shape>,
    maximizes: bool,
    objective: Traits,
    terms: usize,
    intermediates: usize,
}

pub(crate) fn model(
    library: &TokenTree,
    syntax: &Syntax,
    mut lowered: Lowered,
) -> syn::Result<TokenStream> {
    let mut items = imports::imports(&lowered.code);
    for (number, term) in lowered.terms.iter().enumerate() {
        items.extend(formula::formula(
            &mut lowered.graph,
            &lowered.leaves,
            number,
            term,
        )?);
    }
    let spaces = lowered.spaces.iter().map(|space| {
        let role = Ident::new(&format!("{:?}", space.role), Span::call_site());
        let site = &space.site;
        quote!((__boundopt::Role::#role, #site))
    });
    let builder = builder();
    let code = &lowered.code;
    let body = quote! {
        let compiled: __boundopt::Compiled = __boundopt::Builder::build(
            <Self as #library::Model>::STRUCTURE,
            &[#(#spaces),*],
            |#builder: &mut __boundopt::Builder| {
                #code
                ::core::result::Result::Ok(__boundopt::Complete)
            },
        )?;
        ::core::result::Result::Ok(Self { compiled })
    };
    let contents = Contents {
        items,
        body,
        shapes: lowered
            .spaces
            .iter()
            .map(|space| space.shape.clone())
            .collect(),
        maximizes: lowered.maximizes,
        objective: lowered.spaces[lowered.objective].traits,
        terms: lowered.terms.len() + lowered.linear_terms,
        intermediates: lowered
            .spaces
            .iter()
            .filter(|space| space.role == Role::Intermediate)
            .count(),
    };
    Ok(assemble(library, syntax, &contents))
}

pub(crate) fn stub(library: &TokenTree, syntax: &Syntax, error: syn::Error) -> TokenStream {
    let contents = Contents {
        items: error.into_compile_error(),
        body: quote!(::core::unreachable!()),
        shapes: syntax
            .declarations()
            .map(|declaration| declaration.shape.clone())
            .collect(),
        maximizes: false,
        objective: Traits::default(),
        terms: 0,
        intermediates: 0,
    };
    assemble(library, syntax, &contents)
}

fn is_documented(attributes: &[Attribute]) -> bool {
    attributes
        .iter()
        .any(|attribute| attribute.path().is_ident("doc"))
}

fn assemble(library: &TokenTree, syntax: &Syntax, contents: &Contents) -> TokenStream {
    let Header {
        attributes,
        visibility,
        name,
        generics,
        arguments,
    } = &syntax.header;
    let Contents {
        items,
        body,
        maximizes,
        terms,
        intermediates,
        ..
    } = contents;
    let all = [Kind::Variable, Kind::Parameter, Kind::Constraint]
        .map(|kind| Fields::new(library, syntax, &contents.shapes, kind));
    let [variables, parameters, duals] = all.each_ref().map(|fields| &fields.name);
    let definitions = all.iter().map(|fields| &fields.definition);
    let conversions = all.iter().map(|fields| &fields.conversion);
    let [variable_names, parameter_names, constraint_names] =
        all.each_ref().map(|fields| &fields.labels);
    let summary = (!is_documented(attributes)).then(|| quote!(#[doc = "An optimization model."]));
    let label = name.to_string();
    let degree = formula::degree(contents.objective);
    let bounds: Option<&syn::WhereClause> = generics.where_clause.as_ref();
    let alias = cfg!(feature = "serde")
        .then(|| fields::alias(name))
        .into_iter();
    quote! {
        #summary
        #(#attributes)*
        #[derive(::core::clone::Clone, ::core::fmt::Debug)]
        #[allow(dead_code)]
        #visibility struct #name {
            compiled: #library::__private::Compiled,
        }

        #(use #library::__private as #alias;)*
        #(#definitions)*

        // Each summand of a formula gets its own locals, and not all are always needed.
        #[allow(unused, non_snake_case, unreachable_pub, unused_qualifications, unstable_name_collisions, clippy::all, clippy::pedantic, clippy::nursery)]
        const _: () = {
            use #library::__private as __boundopt;

            #items
            #(#conversions)*

            impl #name {
                /// Builds the model from its data.
                ///
                /// # Errors
                /// If an index is out of range, bounds admit no value, a number is NaN, a size is
                /// too large, or the data's own code panics.
                pub fn new #generics (#arguments) -> ::core::result::Result<Self, #library::Error> #bounds {
                    #body
                }
            }

            impl #library::Shape for #name {
                type Vars = #variables;
                type Duals = #duals;
            }

            impl #library::Model for #name {
                type Params = #parameters;

                const STRUCTURE: #library::Structure = #library::Structure::new(
                    #label,
                    __boundopt::Names { variables: #variable_names, parameters: #parameter_names, constraints: #constraint_names },
                    #maximizes, #degree, #terms, #intermediates,
                );

                fn compiled(&self) -> &__boundopt::Compiled {
                    &self.compiled
                }
            }
        };
    }
}
