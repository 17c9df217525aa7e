//! `sparse-checkout`. git never replaces a file that is there when it widens the checkout, but it removes a
//! folder that leaves the cone together with all the ignored files in it.

use super::paths::{Forecast, Result};
use crate::git::work_tree::{Names, folders_of, inside, is_within};
use bstr::ByteSlice;

impl Forecast<'_> {
    pub(super) fn sparse_checkout(&mut self, input: &[u8]) -> Result {
        let (tree, operands) = (self.tree, self.given.operands.clone());
        self.is_open = true;
        let Some((&command, named)) = operands.split_first() else { return Ok(()) };
        let is_cone = self.given.has("--cone")
            || !self.given.has("--no-cone")
                && (!tree.sparse.has_patterns() || self.is_set("core.sparseCheckoutCone")?);
        if !is_cone || command == b"disable" {
            return Ok(());
        }
        let named = named.iter().filter_map(|word| tree.name_of(word));
        let cone = Vec::from_iter(named.chain(input.lines().map(Into::into)));
        let keeps_old = command != b"set" && tree.sparse.has_patterns();
        let stays = |folder: &[u8]| {
            cone.iter().any(|it| is_within(folder, it) || is_within(it, folder))
                || keeps_old && !tree.sparse.leaves_out(&inside(folder, b"file"))
        };
        let leaving = tree.indexed.iter().filter_map(|name| folders_of(name).find(|it| !stays(it)));
        for folder in Names::from_iter(leaving.map(Into::into)) {
            // git leaves a folder alone if it holds an untracked file that is not ignored.
            let list = "--literal-pathspecs ls-files --others --exclude-standard --directory \
                --no-empty-directory --";
            if tree.disk.is_folder(&folder) && tree.git.call(list).arg(&folder).read()?.is_empty() {
                self.write(folder, None);
            }
        }
        Ok(())
    }
}
