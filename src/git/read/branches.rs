//! Proves that no branch needs a closer look, so that git need not be asked how each one stands.

use super::{Doubt, OrDoubt, Proof, RepoReader};
use bstr::ByteSlice;

impl RepoReader<'_> {
    /// Proves that HEAD is on a branch, and that each branch is at the commit of its upstream. A branch
    /// with no upstream must be at the commit of each remote's branch of the same name.
    pub fn prove_branches_level(&self) -> Proof {
        const UNLEVEL: &str = "a branch is not level with its upstream";
        let head = self.refs.head()?;
        let current = head.branch.filter(|_| head.commit.is_some()).or_doubt(UNLEVEL)?;
        for full_name in self.refs.names("refs/heads/") {
            let (name, tip) = (&full_name["refs/heads/".len()..], self.refs.id_of(full_name)?);
            let setting = |key: &[u8]| self.config.text([b"branch", name, key].join(&b'.'));
            if let Some((remote, merge)) = setting(b"remote")?.zip(setting(b"merge")?) {
                let merged = merge.strip_prefix(b"refs/heads/").or_doubt(UNLEVEL)?;
                let upstream = [b"refs/remotes", remote, merged].join(&b'/');
                Doubt::unless(self.refs.id_of(&upstream)? == tip, UNLEVEL)?;
            } else if name == current {
                let ending = [b"/", name].concat();
                for namesake in
                    self.refs.names("refs/remotes/").filter(|it| it.ends_with_str(&ending))
                {
                    Doubt::unless(self.refs.id_of(namesake)? == tip, UNLEVEL)?;
                }
            }
        }
        Ok(())
    }
}
