//! What a remote's refs must be for a fetch from it to change nothing.

use super::address::Address;
use super::protocol::{self, Listing};
use super::refspec::Refspec;
use super::transport::Transport;
use crate::git::read::{Doubt, ObjectFolder, OrDoubt, Proof};
use bstr::{BStr, BString, ByteSlice};
use gix_hash::ObjectId;
use std::collections::{BTreeMap, HashMap};

/// The doubt about a remote whose HEAD no longer names the branch that it did.
pub const NEW_DEFAULT: Doubt = Doubt::constant("the remote's default branch has changed");
const HEAD: &[u8] = b"HEAD";
const TAGS: &[u8] = b"refs/tags/";

/// Two that hash alike are met by the same replies.
#[derive(Hash)]
pub struct Expectation {
    pub transport: Transport,
    pub(super) hash: gix_hash::Kind,
    pub(super) fetched: Vec<Refspec>,
    /// The refspecs by which git would also prune.
    pub(super) pruned: Vec<Refspec>,
    /// Our objects, if git would also fetch each new tag that points to one of them.
    pub(super) follows_tags_into: Option<ObjectFolder>,
    /// The branch that is to be merged.
    pub(super) merged: Option<BString>,
    /// The branch that the remote's HEAD must name, unless it dangles.
    pub(super) default_branch: Option<BString>,
    /// Our refs. A symbolic one has no object of its own.
    pub(super) local: BTreeMap<BString, Option<ObjectId>>,
}

impl Expectation {
    /// Adds that the remote must have the `branch` which a pull merges. Returns its commit as last fetched.
    pub(super) fn expect_merged(&mut self, branch: &[u8]) -> Option<ObjectId> {
        self.merged = Some(branch.into());
        let tracking = self.fetched.iter().find_map(|refspec| refspec.destination_of(branch))?;
        self.local.get(&tracking)?.filter(|_| branch.starts_with(b"refs/heads/"))
    }

    /// What to send to `git-upload-pack`.
    pub fn question(&self) -> Result<Vec<u8>, Doubt> {
        let tags = self.follows_tags_into.as_ref().map(|_| TAGS);
        let head = self.default_branch.as_ref().map(|_| HEAD);
        let prefixes = self.fetched.iter().map(Refspec::prefix).chain(tags).chain(head);
        let question = protocol::question(prefixes, self.hash);
        let mut question = question.or_doubt("a refspec is too long")?;
        if let Address::Ssh { .. } = self.transport.address {
            question.extend(protocol::FAREWELL);
        }
        Ok(question)
    }

    pub fn check(&self, reply: &[u8]) -> Proof {
        let reply = match self.transport.address {
            Address::Ssh { .. } => protocol::after_greeting(reply)?,
            Address::Web(_) => reply,
        };
        let theirs = protocol::listing(reply, self.hash)?;
        Doubt::unless(!theirs.is_empty(), "the remote lists no refs")?;
        if let Some((expected, head)) = self.default_branch.as_ref().zip(theirs.get(HEAD.as_bstr()))
            && head.target.as_ref() != Some(expected)
        {
            return Err(NEW_DEFAULT);
        }

        let needed = self.fetched.iter().filter_map(Refspec::only_source);
        let mut needed = needed.chain(self.merged.as_deref().map(Vec::as_slice));
        if let Some(name) = needed.find(|name| !theirs.contains_key(name.as_bstr())) {
            return doubt(name, "is gone from the remote");
        }
        let mut sources = HashMap::new();
        for (name, remote) in &theirs {
            for here in self.fetched.iter().filter_map(|refspec| refspec.destination_of(name)) {
                match self.local.get(&here) {
                    None => return doubt(name, "is new"),
                    Some(ours) if *ours != Some(remote.id) => return doubt(name, "has moved"),
                    Some(_) if *sources.entry(here).or_insert(name) != name => {
                        return doubt(name, "has the same destination as another");
                    }
                    Some(_) => {}
                }
            }
        }
        let is_stale = |(name, id): &(&BString, &Option<ObjectId>)| {
            id.is_some()
                && !sources.contains_key(*name)
                && self.pruned.iter().any(|refspec| refspec.writes_to(name))
        };
        self.local
            .iter()
            .find(is_stale)
            .map_or(Ok(()), |(name, _)| doubt(name, "is to be pruned"))?;
        self.check_followed_tags(&theirs)
    }

    /// git leaves a tag that we have as it is, even if the remote's has moved. It passes over one whose
    /// object we lack, such as an old tag in a shallow clone.
    fn check_followed_tags(&self, theirs: &Listing) -> Proof {
        let is_ours = |name: &BStr| self.local.get(name).is_some_and(Option::is_some);
        let mut new =
            theirs.iter().filter(|(name, _)| name.starts_with(TAGS) && !is_ours(name)).peekable();
        let Some(folder) = self.follows_tags_into.as_ref().filter(|_| new.peek().is_some()) else {
            return Ok(());
        };
        let is_absent = folder.absence_test();
        let followed =
            new.find(|(_, tag)| !is_absent(tag.id) || !tag.peeled.is_none_or(&is_absent));
        followed.map_or(Ok(()), |(name, _)| doubt(name, "is new"))
    }
}

fn doubt(name: &[u8], news: &str) -> Proof {
    Err(Doubt::new(format!("{:?} {news}", name.as_bstr())))
}
