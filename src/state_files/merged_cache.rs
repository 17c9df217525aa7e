//! `mr-merged`, in a common git dir: which branches with a gone upstream were found to be merged.
//!
//! It is a list of fields: the version `1`, and then for each judgement a branch's commit, the default
//! branch's commit, and the commit of the merge or nothing. It holds only facts about commits, which
//! never change, and may be deleted at any time.

use super::fields::{join_fields, split_fields};
use crate::os::atomic::Draft;
use crate::os::supervisor::Supervisor;
use bstr::BString;
use std::path::Path;
use std::{fs, io};

pub const NAME: &str = "mr-merged";
const VERSION: &str = "1";

/// Whether the work of the commit `tip` is in the history of the commit `default`.
#[derive(Clone, PartialEq)]
pub struct Judgement {
    pub tip: BString,
    pub default: BString,
    pub merged_as: Option<BString>,
}

/// A file that cannot be read, or that a later release wrote, holds no judgements.
pub fn read(common_dir: &Path) -> Vec<Judgement> {
    let text = fs::read(common_dir.join(NAME)).unwrap_or_default();
    let judgement = |[tip, default, merged_as]: &[BString; 3]| Judgement {
        tip: tip.clone(),
        default: default.clone(),
        merged_as: Some(merged_as.clone()).filter(|it| it.len() == tip.len()),
    };
    match &Vec::from_iter(split_fields(&text))[..] {
        [version, rest @ ..] if version == VERSION => {
            rest.as_chunks().0.iter().map(judgement).collect()
        }
        _ => Vec::new(),
    }
}

pub fn write(supervisor: &Supervisor, common_dir: &Path, all: &[Judgement]) -> io::Result<()> {
    let fields =
        all.iter().cloned().flat_map(|it| [it.tip, it.default, it.merged_as.unwrap_or_default()]);
    let text = join_fields([VERSION.into()].into_iter().chain(fields));
    Draft::begin(supervisor, &common_dir.join(NAME), 0o666)?.commit(&text)
}
