//! Every page of the manual has its snippets tested, and its links lead somewhere.

use std::fs;
use std::path::{Path, PathBuf};

fn pages(folder: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let all = entries.flat_map(|path| {
        if path.is_dir() {
            pages(&path)
        } else {
            vec![path]
        }
    });
    all.filter(|path| path.extension().is_some_and(|extension| extension == "md"))
        .collect()
}

#[test]
fn snippets_are_doctests_and_links_resolve() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let included = [
        include_str!("../../src/manual.rs"),
        include_str!("../../src/lib.rs"),
        include_str!("../../boundopt-mpi/src/lib.rs"),
    ]
    .concat();
    for page in pages(&root.join("docs"))
        .into_iter()
        .chain([root.join("README.md")])
    {
        let text = fs::read_to_string(&page).unwrap();
        let name = page
            .strip_prefix(root)
            .unwrap()
            .to_str()
            .unwrap()
            .replace('\\', "/");
        assert!(
            !text.contains("```rust") || included.contains(&name),
            "{name} is missing from src/manual.rs"
        );
        let prose: String = text.split('`').step_by(2).collect();
        for link in prose
            .split("](")
            .skip(1)
            .filter_map(|rest| rest.split([')', '#']).next())
        {
            let is_local = !link.is_empty() && !link.starts_with("https:");
            assert!(
                !is_local || page.with_file_name(link).exists(),
                "{name} links to {link}, which does not exist"
            );
        }
    }
}
