//! The structs with one field a declaration: `NameVars`, `NameParams` and `NameDuals`.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use syn::Ident;

use crate::syntax::{Declaration, Kind, Syntax};

pub(super) struct Fields {
    pub(super) name: Ident,
    /// The struct.
    pub(super) definition: TokenStream,
    /// Its conversion from and to flat arrays.
    pub(super) conversion: TokenStream,
    /// The fields' names, as an array of strings.
    pub(super) labels: TokenStream,
}

impl Fields {
    pub(super) fn new(syntax: &Syntax, kind: Kind) -> Self {
        let model = &syntax.header.name;
        let visibility = &syntax.header.visibility;
        let (suffix, contents, keyword) = match kind {
            Kind::Variable => ("Vars", "variables", "var"),
            Kind::Parameter => ("Params", "parameters", "param"),
            Kind::Constraint => ("Duals", "constraints' duals", "constraint"),
        };
        let name = format_ident!("{model}{suffix}", span = model.span());
        let mut declarations: Vec<&Declaration> = Vec::new();
        for declaration in syntax.declarations(kind) {
            if declarations
                .iter()
                .all(|earlier| earlier.name != declaration.name)
            {
                declarations.push(declaration);
            }
        }
        let names: Vec<&Ident> = declarations
            .iter()
            .map(|declaration| &declaration.name)
            .collect();
        let labels = names
            .iter()
            .map(|name| syn::ext::IdentExt::unraw(*name).to_string());
        let fields = declarations
            .iter()
            .map(|declaration| field(declaration, keyword));
        let summary = format!("The {contents} of `{model}`, one field for each `{keyword}`.");
        let serde = cfg!(feature = "serde").then(|| {
            quote! {
                #[derive(::boundopt::__private::serde::Serialize, ::boundopt::__private::serde::Deserialize)]
                #[serde(crate = "::boundopt::__private::serde")]
            }
        });
        let numbers = cfg!(feature = "serde").then(|| numbers(&name));
        Self {
            definition: quote! {
                #[doc = #summary]
                #[derive(::core::clone::Clone, ::core::fmt::Debug, ::core::cmp::PartialEq)]
                #serde
                #[allow(dead_code, non_snake_case, unreachable_pub, clippy::all, clippy::pedantic, clippy::nursery)]
                #visibility struct #name { #(#fields,)* }
            },
            conversion: quote! {
                #numbers
                impl __boundopt::Fields for #name {
                    fn read(__reader: &mut __boundopt::Reader<'_>) -> Self {
                        Self { #(#names: __reader.field(),)* }
                    }

                    fn write(&self, __writer: &mut __boundopt::Writer<'_>) -> ::core::result::Result<(), ::boundopt::Error> {
                        #(__writer.field(&self.#names)?;)*
                        ::core::result::Result::Ok(())
                    }
                }
            },
            labels: quote!(&[#(#labels),*]),
            name,
        }
    }
}

/// Lets a `Solution` hold the struct, whose fields already keep their infinities.
fn numbers(name: &Ident) -> TokenStream {
    quote! {
        impl __boundopt::numbers::Numbers for #name {
            fn write<__S: __boundopt::serde::Serializer>(&self, __to: __S) -> ::core::result::Result<__S::Ok, __S::Error> {
                __boundopt::serde::Serialize::serialize(self, __to)
            }

            fn read<'de, __D: __boundopt::serde::Deserializer<'de>>(__from: __D) -> ::core::result::Result<Self, __D::Error> {
                __boundopt::serde::Deserialize::deserialize(__from)
            }
        }
    }
}

fn field(declaration: &Declaration, keyword: &str) -> TokenStream {
    let Declaration {
        attributes,
        name,
        dimensions,
        ..
    } = declaration;
    let kind = match dimensions.len() {
        0 => quote!(f64),
        1 => quote!(::std::vec::Vec<f64>),
        rank => quote!(::boundopt::Array<#rank>),
    };
    let summary = (!super::is_documented(attributes)).then(|| format!("Of `{keyword} {name}`."));
    let serde = (cfg!(feature = "serde") && dimensions.len() < 2)
        .then(|| quote!(#[serde(with = "::boundopt::__private::numbers")]));
    let summary = summary.iter();
    quote!(#(#[doc = #summary])* #(#attributes)* #serde pub #name: #kind)
}
