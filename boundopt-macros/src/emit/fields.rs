//! The structs with one field a declaration: `NameVars`, `NameParams` and `NameDuals`.

use proc_macro2::{TokenStream, TokenTree};
use quote::{format_ident, quote};
use syn::Ident;

use crate::shape::Shape;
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
    /// `shapes` holds that of each declaration's entries, of whatever kind.
    pub(super) fn new(library: &TokenTree, syntax: &Syntax, shapes: &[Shape], kind: Kind) -> Self {
        let model = &syntax.header.name;
        let visibility = &syntax.header.visibility;
        let (suffix, contents, keyword) = match kind {
            Kind::Variable => ("Vars", "variables", "var"),
            Kind::Parameter => ("Params", "parameters", "param"),
            Kind::Constraint => ("Duals", "constraints' duals", "constraint"),
        };
        let name = format_ident!("{model}{suffix}", span = model.span());
        let mut declarations: Vec<(&Declaration, &Shape)> = Vec::new();
        for (declaration, shape) in syntax.declarations().zip(shapes) {
            if declaration.kind == kind
                && declarations
                    .iter()
                    .all(|(earlier, _)| earlier.name != declaration.name)
            {
                declarations.push((declaration, shape));
            }
        }
        let names: Vec<&Ident> = declarations
            .iter()
            .map(|(declaration, _)| &declaration.name)
            .collect();
        let alias = alias(model);
        let labels = names
            .iter()
            .map(|name| syn::ext::IdentExt::unraw(*name).to_string());
        let fields = declarations
            .iter()
            .map(|(declaration, shape)| field(library, &alias, declaration, shape, keyword));
        let summary = format!("The {contents} of `{model}`, one field for each `{keyword}`.");
        let serde = cfg!(feature = "serde").then(|| {
            let path = format!("{alias}::serde");
            quote! {
                #[derive(#alias::serde::Serialize, #alias::serde::Deserialize)]
                #[serde(crate = #path)]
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

                    fn write(&self, __writer: &mut __boundopt::Writer<'_>) -> ::core::result::Result<(), #library::Error> {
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

/// The name under which a model's structs know the run time: serde takes a path only as a string.
pub(super) fn alias(model: &Ident) -> Ident {
    format_ident!("__boundopt_{model}")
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

fn field(
    library: &TokenTree,
    alias: &Ident,
    declaration: &Declaration,
    shape: &Shape,
    keyword: &str,
) -> TokenStream {
    let Declaration {
        attributes,
        name,
        dimensions,
        ..
    } = declaration;
    let kind = match dimensions.len() {
        0 => quote!(#shape),
        1 => quote!(::std::vec::Vec<#shape>),
        rank => quote!(#library::Array<#rank, #shape>),
    };
    let summary = (!super::is_documented(attributes)).then(|| format!("Of `{keyword} {name}`."));
    let module = format!(
        "{alias}::{}",
        if shape.is_scalar() {
            "numbers"
        } else {
            "nested"
        }
    );
    let serde =
        (cfg!(feature = "serde") && dimensions.len() < 2).then(|| quote!(#[serde(with = #module)]));
    let summary = summary.iter();
    quote!(#(#[doc = #summary])* #(#attributes)* #serde pub #name: #kind)
}
