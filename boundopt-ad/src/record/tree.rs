//! Combining groups of values two at a time, with one space for each level of the tree.

use boundopt_core::Error;
use boundopt_core::sparse::memory;

use super::{Builder, Recorder};
use crate::structure::{Formula, Role};
use crate::term::ABSENT;

/// Groups of entries of one space.
pub(super) struct Groups {
    pub(super) space: usize,
    /// Where each group starts among the items, and where the last ends.
    pub(super) starts: Vec<usize>,
    /// The entry of each item, unless those are the space's entries in order.
    pub(super) listed: Option<Vec<u32>>,
}

/// Combines each group into its row of `target`. `push` records `formula` for a row and two
/// entries, of which the second is [`ABSENT`] where a group is odd, and both where it is empty.
pub(super) fn reduce(
    builder: &mut Builder,
    formula: &'static Formula,
    mut groups: Groups,
    target: usize,
    push: fn(&mut Recorder, &Builder, u32, u32, u32) -> Result<(), Error>,
) -> Result<(), Error> {
    while groups.space != target {
        let is_last = groups.starts.windows(2).all(|ends| ends[1] - ends[0] <= 2);
        let site = builder.spaces[target].site;
        let level = if is_last {
            target
        } else {
            builder.add_space(Role::Intermediate, site)
        };
        let mut recorder = Recorder::new(formula, &[level, groups.space, groups.space]);
        let mut starts = memory::with_capacity(groups.starts.len())?;
        starts.push(0);
        let mut rows: usize = 0;
        for ends in groups.starts.windows(2) {
            let entry = |item: usize| match &groups.listed {
                _ if item >= ends[1] => ABSENT,
                Some(listed) => listed[item],
                None => item as u32,
            };
            for left in (ends[0]..ends[1].max(ends[0] + 1)).step_by(2) {
                push(
                    &mut recorder,
                    builder,
                    rows as u32,
                    entry(left),
                    entry(left + 1),
                )?;
                rows += 1;
            }
            starts.push(rows);
        }
        builder.spaces[level].length = rows;
        recorder.finish(builder)?;
        groups = Groups {
            space: level,
            starts,
            listed: None,
        };
    }
    Ok(())
}
