//! The files of a folder, each with its row of `reference.csv`.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};

/// What is known of a problem. All is empty for a file that has no row.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(default)]
pub(super) struct Reference {
    name: String,
    pub(super) kind: String,
    /// The objective and its gradient's infinity norm at the projected start.
    pub(super) f_start: Option<f64>,
    pub(super) gradient_start: Option<f64>,
    /// The best objective that any run has reached at a feasible point.
    pub(super) f_best: Option<f64>,
    /// The verdicts on other runs.
    pub(super) released: String,
    pub(super) ipopt: String,
    pub(super) lbfgsb: String,
    pub(super) ipopt_iterations: Option<usize>,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
pub(super) struct Case {
    pub(super) name: String,
    pub(super) path: PathBuf,
    pub(super) reference: Reference,
}

/// The named problems, or else all, in the order of their names.
pub(super) fn cases(folder: &Path, names: &[String]) -> Result<Vec<Case>> {
    let mut references = references(&folder.join("reference.csv"))?;
    let inner = folder.join("nl");
    let folder = if inner.is_dir() { &inner } else { folder };
    let mut cases: Vec<Case> = Vec::new();
    for entry in (folder.read_dir()).with_context(|| format!("cannot read {}", folder.display()))? {
        let path = entry?.path();
        let file = path.file_name().unwrap_or_default().to_string_lossy();
        if let Some(name) = file.strip_suffix(".nl").map(str::to_owned) {
            let reference = references.remove(&name).unwrap_or_default();
            cases.push(Case {
                name,
                path,
                reference,
            });
        }
    }
    for name in names {
        let is_there = cases.iter().any(|case| case.name == *name);
        ensure!(is_there, "{} has no {name}.nl", folder.display());
    }
    cases.retain(|case| names.is_empty() || names.contains(&case.name));
    cases.sort_by(|a, b| a.name.cmp(&b.name));
    Ok(cases)
}

fn references(path: &Path) -> Result<HashMap<String, Reference>> {
    if !path.exists() {
        return Ok(HashMap::new());
    }
    let rows: Vec<Reference> = read_csv(path)?;
    Ok((rows.into_iter().map(|row| (row.name.clone(), row))).collect())
}

pub(super) fn read_csv<T: serde::de::DeserializeOwned>(path: &Path) -> Result<Vec<T>> {
    csv::Reader::from_path(path)
        .and_then(|mut reader| reader.deserialize().collect())
        .with_context(|| format!("cannot read {}", path.display()))
}
