//! The manual's pages, so that their Rust snippets run as doctests. The language reference is
//! the documentation of `problem!`, and a test checks that no other page is missing here.

macro_rules! pages {
    ($($name:ident: $path:literal,)*) => {$(
        #[doc = include_str!(concat!("../", $path))]
        mod $name {}
    )*};
}

pages! {
    readme: "README.md",
    building_on_top: "docs/building-on-top.md",
    constraints: "docs/constraints.md",
    fitting: "docs/fitting.md",
    getting_started: "docs/getting-started.md",
    parts: "docs/parts.md",
    settings: "docs/settings.md",
    troubleshooting: "docs/troubleshooting.md",
}

#[cfg(feature = "serde")]
pages! {
    storage: "docs/storage.md",
}
